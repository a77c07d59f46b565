"""The fallback: the same program over a few chains at a time, while all others stay where they are.

A block is a chain and those that it competes with, since only chains that move together can empty an instance or make
room. Blocks grow while the solver finishes them, and shrink when it does not. They carry no bound.
"""

from collections import defaultdict, deque
from collections.abc import Hashable, Iterator
from dataclasses import replace

from edgechain.algorithms.exact.groups import OutOfTimeError, Scope, TooLargeError
from edgechain.algorithms.exact.proof import Proof
from edgechain.algorithms.interface import Problem
from edgechain.model.objectives.base import Form
from edgechain.model.problem.chain import Chain

_FIRST_SIZE = 4
_LEAST_SECONDS = 1.0
_BLOCK_SHARE = 1 / 30
"""One block may take this share of the time, or that many seconds if it is more."""
_SHARE = 0.95
"""Of the time that is left. The rest is for booking the last block."""
_IDLE_PASSES = 3
_REFUSED_SHARE = 1 / 3


def improve(problem: Problem, scope: Scope) -> int:
    """Pass over all chains until that stops helping, or time is up. Returns how many blocks were solved."""
    size, solved, idle = _FIRST_SIZE, 0, 0
    deadline = problem.deadline.within(problem.deadline.remaining * _SHARE)
    seconds = max(deadline.remaining * _BLOCK_SHARE, _LEAST_SECONDS)
    while idle < _IDLE_PASSES and not deadline.passed:
        idle += 1
        blocks = _Pass(problem)
        while not deadline.passed and (chains := blocks.take(size)):
            try:
                proof = Proof(replace(problem, chains=chains), scope, deadline.within(seconds))
            except (TooLargeError, OutOfTimeError):
                size = max(size // 2, 1)
                continue
            size = min(size + 1 + size // 4, len(problem.chains)) if proof.run() else max(size // 2, 1)
            solved += 1
            idle *= not proof.has_improved
    return solved


class _Pass:
    """Deals every chain into some block once, in random order."""

    def __init__(self, problem: Problem) -> None:
        self._problem = problem
        self._position = {chain: index for index, chain in enumerate(problem.chains)}
        chains = [problem.chains[index] for index in problem.random.permutation(len(problem.chains)).tolist()]
        bookings = problem.ledger.bookings
        self._refused = deque(chain for chain in chains if chain.key not in bookings)
        self._seeds = deque(chain for chain in chains if chain.key in bookings)
        self._dealt: set[Chain] = set()
        self._users: dict[Hashable, list[Chain]] = defaultdict(list)
        for chain in self._seeds:
            for resource in dict.fromkeys(resource for kind in self._resources(chain) for resource in kind):
                self._users[resource].append(chain)

    def take(self, size: int) -> list[Chain]:
        """In the problem's order; empty when the pass is over."""
        block: dict[Chain, None] = {}
        for _ in range(min(len(self._refused), max(int(size * _REFUSED_SHARE), 1))):
            block[self._refused.popleft()] = None
        if self._problem.objective.form is Form.PEAK_LINK_LOAD and self._seeds:
            block[self._seeds.popleft()] = None
            block |= dict.fromkeys(self._on_busiest_arc()[: size // 2])
        while len(block) < size and (self._seeds or self._refused):
            seed = (self._seeds or self._refused).popleft()
            for chain in () if seed in self._dealt else self._around(seed):
                block[chain] = None
                if len(block) >= size:
                    break
        self._dealt.update(block)
        return sorted(block, key=self._position.__getitem__)

    def _on_busiest_arc(self) -> list[Chain]:
        """No block without one of these can lower the highest load."""
        problem, bookings = self._problem, self._problem.ledger.bookings
        ratios = problem.ledger.load(problem.network).traffic / problem.network.bandwidth
        busiest = int(ratios.argmax()) if len(ratios) else None
        chains = [c for c in problem.chains if c.key in bookings and busiest in bookings[c.key].footprint.arcs]
        return [chains[index] for index in problem.random.permutation(len(chains)).tolist()]

    def _around(self, seed: Chain) -> Iterator[Chain]:
        yield seed
        for kind in self._resources(seed):
            for index in self._problem.random.permutation(len(kind)).tolist():
                yield from self._users[kind[index]]

    def _resources(self, chain: Chain) -> list[list[Hashable]]:
        """What a chain shares with others, the closest kind first."""
        problem = self._problem
        if not (booking := problem.ledger.bookings.get(chain.key)):
            return []
        slots = booking.placement.slots
        pools: list[Hashable] = [slot[:2] for slot in slots if slot.variant.shared]
        hosts: list[Hashable] = [("host", slot.host) for slot in slots]
        variants: list[Hashable] = [slot.variant for slot in slots]
        arcs: list[Hashable] = [("arc", arc) for arc in booking.footprint.arcs]
        if problem.objective.form is Form.PEAK_LINK_LOAD:
            return [[*slots], arcs, hosts]
        return [hosts, variants] if problem.objective.form is Form.NODES_IN_USE else [[*slots], pools, variants, hosts]
