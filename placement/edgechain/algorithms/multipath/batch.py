"""Runs any algorithm on a batch in which some chains must have more than one path to be admitted.

The algorithm gives each chain one path, as it always does. A chain that it leaves out because no one path carries the
rate is then split, and one that requires a standby gets it or is released. That is done before any chain of lower
priority is placed. Optional standbys are no concern of admission, and come after the whole batch.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from edgechain.algorithms.interface import Deadline, Outcome, Problem
from edgechain.algorithms.multipath.pairs import PairSearch
from edgechain.algorithms.multipath.paths import PathFinder
from edgechain.algorithms.multipath.splits import SplitSearch
from edgechain.model.problem.chain import Chain

Place = Callable[[Problem], Outcome]
Turn = Callable[[int], Deadline]
"""Gives the deadline for the next of so many chains."""


def _requires_standby(chain: Chain) -> bool:
    return bool(chain.standby and chain.standby.required)


def _may_need_paths(chain: Chain) -> bool:
    return _requires_standby(chain) or chain.max_paths > 1


def _tiers(chains: Sequence[Chain]) -> Iterator[list[Chain]]:
    """The chains in order, with a break after each priority at which one may need several paths."""
    tier: list[Chain] = []
    for _, group in groupby(chains, key=lambda chain: chain.priority):
        tier += (equals := list(group))
        if any(map(_may_need_paths, equals)):
            yield tier
            tier = []
    if tier:
        yield tier


def place_with_paths(problem: Problem, place: Place, turns: Callable[[], Turn]) -> Outcome:
    """`turns` gives the time for further paths. That is on top of the algorithm's, and runs from the first call."""
    tiers, outcomes = list(_tiers(problem.chains)), list[Outcome]()
    batch = _Batch(problem, turns)
    for position, tier in enumerate(tiers):
        deadline = problem.deadline if len(tiers) == 1 else problem.deadline.share(len(tiers) - position)
        released: list[Chain] = []
        while waiting := [c for c in tier if c.key not in problem.ledger.bookings and c not in released]:
            outcomes.append(place(replace(problem, chains=waiting, deadline=deadline)))
            newly = batch.complete([chain for chain in waiting if chain not in outcomes[-1].unreached])
            released += newly
            if not newly or deadline.passed:  # otherwise the others may fit in the room that those had
                break
        for chain in released[:-1]:  # each may have failed only because of one that was released after it
            admit(batch.finder(chain))
    if len(outcomes) == 1 and not batch.has_changed:
        return outcomes[0]
    unreached = dict.fromkeys(chain for outcome in outcomes for chain in outcome.unreached)
    return Outcome(list(unreached), note=next((outcome.note for outcome in outcomes if outcome.note), ""))


class _Batch:
    def __init__(self, problem: Problem, turns: Callable[[], Turn]) -> None:
        self._problem, self._ledger, self._turns = problem, problem.ledger, turns
        self._left = sum(map(_may_need_paths, problem.chains))
        self.has_changed = False
        """Whether the plan is no longer the algorithm's own, so that its bound says nothing."""

    def finder(self, chain: Chain) -> PathFinder:
        self._left -= 1
        return PathFinder(self._ledger, chain, self._problem.objective, self._turns()(max(self._left + 1, 1)))

    def complete(self, chains: Sequence[Chain]) -> list[Chain]:
        """Returns the chains that have been released for want of a standby."""
        released = []
        for chain in filter(_may_need_paths, chains):
            finder = self.finder(chain)
            if booking := self._ledger.bookings.get(chain.key):
                if not _requires_standby(chain):
                    continue
                self._ledger.set_paths(chain.key, [replace(booking, chain=chain.path(0, 0, chain.rate))])
            elif chain.max_paths == 1 or finder.find(chain) or not SplitSearch(finder, fewest=2).place():
                continue  # a chain that the algorithm has declined stays so
            self.has_changed = True
            if _requires_standby(chain) and not _protect_or_release(finder):
                released.append(chain)
        return released


def admit(finder: PathFinder) -> bool:
    """Book a chain without an algorithm: on the fewest paths, and with their standbys if it requires them."""
    chain = finder.chain
    if not finder.add(finder.path(0, chain.rate) if chain.is_multipath else chain) and (
        chain.max_paths == 1 or not SplitSearch(finder, fewest=2).place()
    ):
        return False
    return not _requires_standby(chain) or _protect_or_release(finder)


def _protect_or_release(finder: PathFinder) -> bool:
    if not (is_protected := PairSearch(finder).protect_all()):
        finder.ledger.release(finder.chain.key)
    return is_protected
