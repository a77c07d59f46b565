"""Starts instances one at a time, or a few at a time, where they serve the most requests for their cost.

For each function and site, a knapsack fills one instance with waiting requests, each worth the inverse of its cost
there. The instance with the most requests per unit of cost is started, and so on until no request or no room is left.
With a look-ahead, sets of instances compete instead, filled by a generalized assignment.

That is Algorithms 3 and 4 of "Virtual Network Function Service Provisioning in MEC Via Trading Off the Usages Between
Computing and Communication Resources". Where nodes have room to spare, functions do not compete, and the same loop is
its Algorithms 1 and 2.
"""

import heapq
import math
from collections import Counter, defaultdict, deque
from collections.abc import Sequence
from itertools import groupby

from pydantic import Field

from edgechain.algorithms.interface import Algorithm, Outcome, Parameters, Problem
from edgechain.algorithms.papers.domains import has_wish
from edgechain.algorithms.papers.load_factor.demand import Demand, Proposal
from edgechain.algorithms.papers.load_factor.serving import Serving
from edgechain.api.fields import Key
from edgechain.model.problem.chain import Chain

_MOST_REQUESTS = 4000
"""In one knapsack. More requests than that for one function are split, in order of arrival."""
_MOST_PROFITS = 2**24
"""Pairs of request and site that are held in memory at once."""
_MOST_FAILURES = 20
"""A chain is given up after its booking has failed at this many sites."""


class LoadFactorParameters(Parameters):
    """The `spec.placement.parameters` of `load-factor`."""

    look_ahead: int = Field(1, ge=1, le=8, strict=True)
    """How many instances are chosen together: the paper's α."""
    shortlist: int = Field(10, ge=1, le=250, strict=True)
    """How many of a function's best sites are kept up to date, and combined when lookAhead is above 1."""


class _Run:
    def __init__(self, problem: Problem, parameters: LoadFactorParameters) -> None:
        self._problem, self._parameters = problem, parameters
        self._serving = Serving(problem.ledger, problem.network)
        self.failures: Counter[Chain] = Counter()
        self.was_split = False

    def decide(self, chains: Sequence[Chain]) -> list[Chain]:
        """Decide chains of one priority, and return those that there was no time for."""
        late = self._decide(chains, insist_on_gpu=True)
        bookings = self._problem.ledger.bookings
        disappointed = [chain for chain in chains if has_wish(chain, 0) and chain.key not in bookings]
        return list(dict.fromkeys(late + self._decide(disappointed, insist_on_gpu=False)))

    def _decide(self, chains: Sequence[Chain], *, insist_on_gpu: bool) -> list[Chain]:
        by_function: dict[Key, list[Chain]] = defaultdict(list)
        for chain in chains:
            by_function[chain.key[0], chain.members[0].function].append(chain)
        groups = deque(
            group[start : start + _MOST_REQUESTS]
            for group in by_function.values()
            for start in range(0, len(group), _MOST_REQUESTS)
        )
        late: list[Chain] = []
        while groups and not self._problem.deadline.passed:
            late += self._compete(self._survey(groups, insist_on_gpu=insist_on_gpu))
            self.was_split |= bool(groups)
        return late + [chain for group in groups for chain in group]

    def _survey(self, groups: deque[list[Chain]], *, insist_on_gpu: bool) -> list[tuple[Demand, Proposal]]:
        """Take as many groups as memory and a third of the time allow, each with its first proposal."""
        problem, opening, held = self._problem, [], 0
        soon = problem.deadline.within(problem.deadline.remaining / 3)
        while groups and not (held and (soon.passed or held >= _MOST_PROFITS)):
            group = groups.popleft()
            held += len(group) * len(problem.network.sites)
            costs = [
                self._serving.costs(
                    chain, chain.members[0].options[-1 if insist_on_gpu and has_wish(chain, 0) else 0 :]
                )
                for chain in group
            ]
            demand = Demand(problem.ledger, group, costs)
            opening.append((demand, self._propose(demand)))
        return opening

    def _compete(self, opening: list[tuple[Demand, Proposal]]) -> list[Chain]:
        """Carry out the best proposal of all, again and again. Returns the chains still waiting if time runs out."""
        demands, ledger = [demand for demand, _ in opening], self._problem.ledger
        heap = [(-proposal.ratio, index) for index, (_, proposal) in enumerate(opening)]
        while True:
            heapq.heapify(heap)
            before = len(ledger.bookings)
            while heap:
                if self._problem.deadline.passed:
                    return [chain for demand in demands for chain in demand.waiting()]
                _, index = heapq.heappop(heap)
                proposal = self._propose(demands[index])
                if proposal.ratio:
                    if not heap or proposal.ratio >= -heap[0][0]:
                        self._carry_out(demands[index], proposal)
                    heapq.heappush(heap, (-proposal.ratio, index))
            if len(ledger.bookings) == before:
                return []
            # A chain's later functions may have started instances that a demand with no proposal left can join.
            heap = [(-math.inf, index) for index in range(len(demands))]

    def _propose(self, demand: Demand) -> Proposal:
        return demand.propose(self._parameters.look_ahead, self._parameters.shortlist, self._problem.deadline)

    def _carry_out(self, demand: Demand, proposal: Proposal) -> None:
        slots = [bin.slot(self._problem.ledger) for bin in proposal.bins]
        for bin, slot, requests in zip(proposal.bins, slots, proposal.assignment.bins, strict=True):
            for request in requests.tolist():
                if self._problem.deadline.passed:
                    return
                chain = demand.chains[request]
                if used := self._serving.serve(chain, bin, slot):
                    slot = slot or used
                    demand.close(request)
                    continue
                self.failures[chain] += 1
                if self.failures[chain] % _MOST_FAILURES:
                    demand.exclude(request, bin)
                    demand.confine(request, self._serving.prospects(chain))
                else:
                    demand.close(request)


def place(problem: Problem, parameters: LoadFactorParameters) -> Outcome:
    run = _Run(problem, parameters)
    peers = groupby(problem.chains, key=lambda chain: chain.priority)
    unreached = [chain for _, chains in peers for chain in run.decide(list(chains))]
    notes = []
    if run.was_split and not problem.deadline.passed:
        notes.append("for want of time or memory, not all functions competed for nodes at once")
    bookings = problem.ledger.bookings
    if given_up := sum(n >= _MOST_FAILURES and chain.key not in bookings for chain, n in run.failures.items()):
        notes.append(f"gave up on {given_up} of the chains after trying {_MOST_FAILURES} sites for each")
    if unreached:
        notes.append(f"time ran out with {len(unreached)} of the chains waiting")
    return Outcome(unreached=unreached, note="; ".join(notes))


ALGORITHM = Algorithm(place, LoadFactorParameters)
