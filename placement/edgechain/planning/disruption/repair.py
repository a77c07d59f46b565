"""Finds new placements for chains whose own are invalid, and keeps the old ones booked beside them where it can."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from edgechain.algorithms.interface import Deadline
from edgechain.api.chain import PlacementRecord, Placements
from edgechain.api.fields import Key
from edgechain.model.problem.chain import Chain, InstanceSlot, Option
from edgechain.planning.diagnosis import diagnose
from edgechain.planning.disruption.minimal_move import minimal_move, only, within
from edgechain.planning.disruption.move_cost import book_keeping_instances, current_instances
from edgechain.planning.disruption.shared_instances import hosts_for_all_users
from edgechain.planning.errors import attribute_errors_to
from edgechain.planning.policy import Policy
from edgechain.planning.state.cluster_state import ClusterState
from edgechain.planning.state.decision import Decision
from edgechain.planning.state.sharing import sharing_groups

REPAIR = "repair"
_AT_LEAST = 0.05
"""The seconds that a chain gets when the time limit is used up."""


class Repairs:
    """One repair pass over the chains whose placements are held because they are no longer valid."""

    def __init__(self, state: ClusterState, policies: Mapping[str, Policy], chains: Sequence[Chain]) -> None:
        self._state, self._ledger, self._policies = state, state.ledger, policies
        self._invalidated = {chain: old for chain in chains if (old := state.decisions[chain.key].previous)}
        self._common_hosts = hosts_for_all_users(self._invalidated, state.ledger.orphans)
        self._successors: dict[Key, InstanceSlot] = {}
        """Where the first user of an instance went, so that the others follow."""

    def run(self, deadline: Deadline) -> None:
        """The chains share the time limit. Each gets a moment even after that, or a large outage would strand some."""
        limit = max((self._policies[chain.network.name].time_limit for chain in self._invalidated), default=0)
        budget = deadline.within(limit)

        def turn(chains_left: int) -> Deadline:
            return deadline.within(max(budget.share(chains_left).remaining, _AT_LEAST))

        failed = {
            chain.key: chain
            for position, chain in enumerate(self._invalidated)
            if not deadline.passed and not self.attempt(chain, turn(len(self._invalidated) - position))
        }
        functions = {key: self._invalidated[chain].functions for key, chain in failed.items()}
        for group in sharing_groups(failed, lambda key: ((key[0], f.instance) for f in functions[key])):
            if len(group) > 1 and not deadline.passed:
                self._together([failed[key] for key in group], turn)
        for key, chain in failed.items():
            if key not in self._ledger.bookings and not deadline.passed:
                widened = self._state.toleration.with_current_nodes(chain, self._invalidated[chain])
                with self._ledger.without(key), attribute_errors_to(self._state.sources[key].metadata):
                    refusal = diagnose(self._ledger, widened, REPAIR, turn(len(failed)))
                self._state.decide(key, replace(self._state.decisions[key], refusal=refusal))

    def attempt(self, chain: Chain, deadline: Deadline) -> bool:
        """Make before break if there is any way to; else break first; else leave the chain as it is."""
        state, ledger, key, old = self._state, self._ledger, chain.key, self._invalidated[chain]
        held = ledger.take_out(key)
        if not (new := self._place(chain, deadline)):
            self._ledger.put_back(held)
            return False
        if not state.hold_previous(key, new, old):
            # It counted on the room of instances that it leaves. Look again with those in the way.
            kept = {function.instance for function in new.functions}
            leaving = tuple(function for function in old.functions if function.instance not in kept)
            breaking = ledger.take_out(key)
            state.hold(key, old.model_copy(update={"functions": leaving, "routes": (), "ingress": ""}))
            other = self._place(chain, deadline)
            ledger.release_hold(key)
            if other and state.hold_previous(key, other, old):
                new = other
            else:
                ledger.take_out(key)
                self._ledger.put_back(breaking)
        self._moved(chain, new)
        return True

    def _together(self, chains: Sequence[Chain], turn: Callable[[int], Deadline]) -> None:
        """None can have the room of an instance that they share until all have let go of it."""
        held = [self._ledger.take_out(chain.key) for chain in chains]
        placed: dict[Chain, PlacementRecord] = {}
        for chain in chains:
            if not (new := self._place(chain, turn(len(chains)))):
                for other in placed:
                    self._ledger.release(other.key)
                for checkpoint in held:
                    self._ledger.put_back(checkpoint)
                return
            placed[chain] = new
        for chain, new in placed.items():
            self._state.hold_previous(chain.key, new, self._invalidated[chain])
            self._moved(chain, new)

    def _place(self, strict: Chain, deadline: Deadline) -> PlacementRecord | None:
        old, state = self._invalidated[strict], self._state
        chain = state.toleration.with_current_nodes(strict, old)
        currents, objective = current_instances(chain, old), self._policies[chain.network.name].objective
        with attribute_errors_to(state.sources[chain.key].metadata):
            placement = minimal_move(
                self._ledger, chain, objective, old, currents, self._preferred_hosts(chain, old), deadline
            )
        if not placement or not book_keeping_instances(self._ledger, chain, placement, currents):
            return None
        return state.record(chain.key, REPAIR, state.decisions[chain.key].cause(state.sources[chain.key]))

    def _preferred_hosts(self, chain: Chain, old: PlacementRecord) -> dict[int, tuple[Option, ...]]:
        instances = {function.name: (chain.key[0], function.instance) for function in old.functions}
        wishes = {}
        for index, member in enumerate(chain.members):
            instance = instances.get(member.name, ("", ""))
            if successor := self._successors.get(instance):
                wishes[index] = only(member, successor.variant, successor.host)
            elif instance in self._common_hosts:
                wishes[index] = within(member, self._common_hosts[instance])
        return wishes

    def _moved(self, chain: Chain, new: PlacementRecord) -> None:
        key, old = chain.key, self._invalidated[chain]
        before = {function.name: function.instance for function in old.functions}
        for function, slot in zip(new.functions, self._ledger.bookings[key].placement.slots, strict=True):
            if before.get(function.name, function.instance) != function.instance:
                self._successors.setdefault((key[0], before[function.name]), slot)
        self._state.decide(key, Decision(Placements.of(new, old if key in self._ledger.holds else None)))
