"""Finds new placements for chains whose own have lapsed, and keeps the old ones booked beside them where it can."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from edgechain.algorithms.interface import Deadline
from edgechain.api.chain import PlacementRecord
from edgechain.api.fields import Key
from edgechain.model.ledger.checkpoint import lift
from edgechain.model.problem.chain import Chain, Option, Spot
from edgechain.planning.diagnosis import diagnose
from edgechain.planning.disruption.minimal_move import least_change, only, within
from edgechain.planning.disruption.move_cost import book_at_home, homes_of
from edgechain.planning.errors import blaming
from edgechain.planning.policy import Policy
from edgechain.planning.state.cluster_state import Books
from edgechain.planning.state.decision import Decision
from edgechain.planning.state.sharing import cohorts, common_ground

REPAIR = "repair"
_AT_LEAST = 0.05
"""The seconds that a chain gets when the time limit is used up."""


class Repairs:
    """One pass over chains that are held and not placed."""

    def __init__(self, books: Books, policies: Mapping[str, Policy], chains: Sequence[Chain]) -> None:
        self._books, self._ledger, self._policies = books, books.ledger, policies
        self._lapsed = {chain: old for chain in chains if (old := books.decisions[chain.key].previous)}
        self._ground = common_ground(self._lapsed, books.ledger.strays)
        self._successors: dict[Key, Spot] = {}
        """Where the first user of an instance went, so that the others follow."""

    def run(self, deadline: Deadline) -> None:
        """The chains share the time limit. Each gets a moment even after that, or a large outage would strand some."""
        limit = max((self._policies[chain.network.name].time_limit for chain in self._lapsed), default=0)
        budget = deadline.within(limit)

        def turn(chains_left: int) -> Deadline:
            return deadline.within(max(budget.share(chains_left).remaining, _AT_LEAST))

        failed = {
            chain.key: chain
            for position, chain in enumerate(self._lapsed)
            if not deadline.passed and not self.attempt(chain, turn(len(self._lapsed) - position))
        }
        for cohort in cohorts(failed, lambda key: (f.instance for f in self._lapsed[failed[key]].functions)):
            if len(cohort) > 1 and not deadline.passed:
                self._together([failed[key] for key in cohort], turn)
        for key, chain in failed.items():
            if key not in self._ledger.bookings and not deadline.passed:
                held, widened = lift(self._ledger, key), self._books.widened(chain, self._lapsed[chain])
                with blaming(self._books.sources[key].metadata):
                    refusal = diagnose(self._ledger, widened, REPAIR, turn(len(failed)))
                held.put_back()
                self._books.decide(key, replace(self._books.decisions[key], refusal=refusal))

    def attempt(self, chain: Chain, deadline: Deadline) -> bool:
        """Make before break if there is any way to; else break first; else leave the chain as it is."""
        books, ledger, key, old = self._books, self._ledger, chain.key, self._lapsed[chain]
        held = lift(ledger, key)
        if not (new := self._place(chain, deadline)):
            held.put_back()
            return False
        if not books.overlap(key, new, old):
            # It counted on the room of instances that it leaves. Look again with those in the way.
            kept = {function.instance for function in new.functions}
            leaving = tuple(function for function in old.functions if function.instance not in kept)
            breaking = lift(ledger, key)
            books.hold(key, old.model_copy(update={"functions": leaving, "routes": (), "ingress": ""}))
            other = self._place(chain, deadline)
            ledger.release_hold(key)
            if other and books.overlap(key, other, old):
                new = other
            else:
                lift(ledger, key)
                breaking.put_back()
        self._moved(chain, new)
        return True

    def _together(self, chains: Sequence[Chain], turn: Callable[[int], Deadline]) -> None:
        """None can have the room of an instance that they share until all have let go of it."""
        held = [lift(self._ledger, chain.key) for chain in chains]
        placed: dict[Chain, PlacementRecord] = {}
        for chain in chains:
            if not (new := self._place(chain, turn(len(chains)))):
                for other in placed:
                    self._ledger.release(other.key)
                for lifted in held:
                    lifted.put_back()
                return
            placed[chain] = new
        for chain, new in placed.items():
            self._books.overlap(chain.key, new, self._lapsed[chain])
            self._moved(chain, new)

    def _place(self, strict: Chain, deadline: Deadline) -> PlacementRecord | None:
        old, books = self._lapsed[strict], self._books
        chain = books.widened(strict, old)
        homes, objective = homes_of(chain, old), self._policies[chain.network.name].objective
        with blaming(books.sources[chain.key].metadata):
            placement = least_change(self._ledger, chain, objective, old, homes, self._wishes(chain, old), deadline)
        if not placement or not book_at_home(self._ledger, chain, placement, homes):
            return None
        return books.record(chain.key, REPAIR, books.decisions[chain.key].cause(books.sources[chain.key]))

    def _wishes(self, chain: Chain, old: PlacementRecord) -> dict[int, tuple[Option, ...]]:
        instances = {function.name: (chain.key[0], function.instance) for function in old.functions}
        wishes = {}
        for index, member in enumerate(chain.members):
            instance = instances.get(member.name, ("", ""))
            if successor := self._successors.get(instance):
                wishes[index] = only(member, successor.variant, successor.host)
            elif instance in self._ground:
                wishes[index] = within(member, self._ground[instance])
        return wishes

    def _moved(self, chain: Chain, new: PlacementRecord) -> None:
        key, old = chain.key, self._lapsed[chain]
        before = {function.name: function.instance for function in old.functions}
        for function, spot in zip(new.functions, self._ledger.bookings[key].placement.spots, strict=True):
            if before.get(function.name, function.instance) != function.instance:
                self._successors.setdefault((key[0], before[function.name]), spot)
        self._books.decide(key, Decision(new, previous=old if key in self._ledger.holds else None))
