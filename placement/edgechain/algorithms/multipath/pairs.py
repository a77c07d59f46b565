"""An active path and its standby, planned together by conflict-based search.

The best active path may leave no standby. The two are then searched for independently, and something that both use is
closed first to one and then to the other. Every disjoint pair lies in one of those two branches, so the search is
complete until its steps or its time run out.
"""

from collections.abc import Iterator
from dataclasses import replace

from edgechain.algorithms.multipath.paths import PathFinder, pinned
from edgechain.model.problem.chain import Chain, Placement, Terminals
from edgechain.model.problem.disjointness import domains_of, exclusive, possible_terminals, terminals_of
from edgechain.model.topology.failure_domains import FailureDomain
from edgechain.model.usage.booking import Booking

_MOST_BRANCHES = 300

_Closed = frozenset[FailureDomain]
_Branch = tuple[_Closed, _Closed]
"""What is closed to the active path, and what to the standby."""


class PairSearch:
    """Gives the booked active paths of one chain their standbys."""

    def __init__(self, finder: PathFinder) -> None:
        self._finder, self._ledger, self._key = finder, finder.ledger, finder.chain.key
        self._alone: dict[tuple[Chain, _Closed], Placement | None] = {}
        self._branches = 0
        self.gave_up = False
        """Whether steps or time ran out, so that a pair may exist after all."""

    def unprotected(self) -> list[Booking]:
        """The active paths that have no standby, by share."""
        protected = {path.chain.role.share for path in self._finder.booked if path.chain.role.is_standby}
        found = (path for path in self._finder.booked if path.chain.role.share not in protected)
        return sorted(found, key=lambda path: path.chain.role.share)

    def standby_for(self, active: Booking) -> Chain:
        return self._finder.path(active.chain.role.share, active.chain.rate, is_standby=True)

    def protect_all(self) -> bool:
        """Stops at the first active path that gets no standby."""
        return all(self.protect(active) for active in self.unprotected())

    def protect(self, active: Booking, *, may_move: bool = True) -> bool:
        """Book a standby beside an active path as it is, or else with other routes, or else with other instances."""
        finder, standby = self._finder, self.standby_for(active)
        if finder.add_joined_or_apart(standby):
            return True
        before, ends = self._ledger.checkpoint(self._key), terminals_of(active.chain, active.placement)
        self._ledger.release_path(active.chain)
        others = () if finder.booked else (one for one in possible_terminals(finder.chain) if one != ends)
        choices = [ends, *others]
        for path in self._freed(active, may_move=may_move):
            for terminals in choices:
                if self._pair(path, finder.prepare(standby), terminals):
                    return True
        self._ledger.roll_back(before)
        return False

    def _freed(self, active: Booking, *, may_move: bool) -> Iterator[Chain]:
        """An active path that has been released, with more and more freedom. It keeps what it shares with others."""
        part, slots = active.chain.role, active.placement.slots
        path = self._finder.prepare(self._finder.chain.path(part.id, part.share, active.chain.rate))
        peers = [one.placement.slots for one in self._finder.booked if not one.chain.role.is_standby]
        path = pinned(path, {m: slot for m, slot in enumerate(slots) if any(peer[m] == slot for peer in peers)})
        if path.incumbents:
            stay = (replace(m, options=m.only(s.variant, s.host)) for m, s in zip(path.members, slots, strict=True))
            yield replace(path, members=tuple(stay))
        if may_move:
            yield path

    def _pair(self, active: Chain, standby: Chain, terminals: Terminals) -> bool:
        paths = active.with_part(terminals=terminals), standby.with_part(terminals=terminals)
        # Two paths that differ only in role can trade places, so of two mirrored branches one is enough.
        is_symmetric = not (active.incumbents or standby.incumbents or active.role.pinned)
        probes = (paths[0], paths[0]) if is_symmetric else paths
        stack, seen = [(_Closed(), _Closed())], set[_Branch]()
        while stack:
            branch = stack.pop()
            if branch in seen or not (both := self._both(probes, branch)):
                continue
            seen.update((branch, (branch[1], branch[0])) if is_symmetric else (branch,))
            if self._complete(paths, both[0]):
                return True
            self._branches += 1
            if self._branches > _MOST_BRANCHES or self._finder.deadline.passed:
                self.gave_up = True
                return False
            stack += self._children(probes, branch, both)
        return False

    def _both(self, paths: tuple[Chain, Chain], branch: _Branch) -> tuple[Placement, Placement] | None:
        """The best placement of each path in a branch, as if the other were not there."""
        found = []
        for path, closed in zip(paths, branch, strict=True):
            if (path, closed) not in self._alone:
                self._alone[path, closed] = self._finder.find(path.with_part(closed=closed))
            if not (placement := self._alone[path, closed]):
                return None
            found.append(placement)
        return found[0], found[1]

    def _complete(self, paths: tuple[Chain, Chain], active: Placement) -> bool:
        before = self._ledger.checkpoint(self._key)
        if self._finder.book(paths[0], active) and self._finder.add(paths[1]):
            return True
        self._ledger.roll_back(before)
        return False

    def _children(
        self, paths: tuple[Chain, Chain], branch: _Branch, both: tuple[Placement, Placement]
    ) -> list[_Branch]:
        """The branches of the conflict that has the fewest. The last spares the active path, and is searched first."""
        ours, theirs = branch
        conflicts = sorted(exclusive(paths[0], both[0]) & domains_of(paths[1], both[1]))
        if not conflicts:  # a quota or a start rule keeps the two apart, and another node may lift that
            return [(ours | {FailureDomain("node", slot.node)}, theirs) for slot in both[0].slots]
        fewest: list[_Branch] | None = None
        for domain in sorted(conflicts, key=lambda domain: ("site", "nodes at", "link", "node").index(domain.kind)):
            children = [b for b in ((ours | {domain}, theirs), (ours, theirs | {domain})) if self._both(paths, b)]
            fewest = children if fewest is None or len(children) < len(fewest) else fewest
            if not fewest or self._finder.deadline.passed:
                break
        return fewest or []
