"""Books new placements for running chains, so that the users of an instance that moves stay together."""

from collections.abc import Collection, Mapping

from edgechain.algorithms.interface import Deadline
from edgechain.api.fields import Key
from edgechain.api.placement import PlacementRecord, Placements
from edgechain.model.constraints.base import Violation
from edgechain.model.problem.chain import Chain, InstanceSlot, Option
from edgechain.planning.disruption.minimal_move import minimal_move, only, within
from edgechain.planning.disruption.move_cost import book_keeping_instances
from edgechain.planning.disruption.shared_instances import hosts_for_all_users
from edgechain.planning.errors import attribute_errors_to
from edgechain.planning.policy import Policy
from edgechain.planning.state.cluster_state import ClusterState
from edgechain.planning.state.decision import Decision


class Mover:
    """Moves some chains away from their old placements. Each must be out of the ledger when it is placed."""

    def __init__(
        self,
        state: ClusterState,
        policies: Mapping[str, Policy],
        algorithm: str,
        old: Mapping[Chain, PlacementRecord],
        doomed: Collection[Key],
    ) -> None:
        """`doomed` are the instances that none of them will keep."""
        self._state, self._policies, self._algorithm, self._old = state, policies, algorithm, old
        self._common_hosts = hosts_for_all_users(old, doomed)
        self._successors: dict[Key, InstanceSlot] = {}
        """Where the first user of an instance went, so that the others follow."""

    def place(
        self, strict: Chain, cause: Violation, deadline: Deadline, retiring: Collection[str] = ()
    ) -> PlacementRecord | None:
        """Book the placement that differs least from the old one."""
        state, old = self._state, self._old[strict]
        objective, strikes = self._policies[strict.network.name].objective, state.incumbents.exceptions.strikes
        with attribute_errors_to(state.sources[strict.key].metadata):
            chain = state.for_move(strict, old, retiring)
            placement = minimal_move(state.ledger, chain, objective, old, self._wishes(chain, old), strikes, deadline)
        if not placement or not book_keeping_instances(state.ledger, chain, placement):
            return None
        return state.record(chain.key, self._algorithm, cause, old)

    def place_beside(
        self,
        chain: Chain,
        cause: Violation,
        deadline: Deadline,
        leaving: Collection[str],
        retiring: Collection[str] = (),
    ) -> PlacementRecord | None:
        """Likewise with the `leaving` instances in the way, and hold the old placement too. It does both or neither."""
        state, key, old = self._state, chain.key, self._old[chain]
        functions = tuple(function for function in old.functions if function.instance in leaving)
        state.hold(key, old.model_copy(update={"functions": functions, "routes": (), "ingress": ""}))
        new = self.place(chain, cause, deadline, retiring)
        state.ledger.release_hold(key)
        if new and not state.hold_previous(key, new, old):
            state.ledger.release(key)
        return new if key in state.ledger.bookings else None

    def lead_others(self, chain: Chain, new: PlacementRecord) -> None:
        """Have the other users of the instances that a chain has left follow it."""
        key, before = chain.key, {function.name: function.instance for function in self._old[chain].functions}
        for function, slot in zip(new.functions, self._state.ledger.bookings[key].placement.slots, strict=True):
            if before.get(function.name, function.instance) != function.instance:
                self._successors.setdefault((key[0], before[function.name]), slot)

    def decide(self, chain: Chain, new: PlacementRecord) -> None:
        is_held = chain.key in self._state.ledger.holds
        self._state.decide(chain.key, Decision(Placements.of(new, self._old[chain] if is_held else None)))

    def _wishes(self, chain: Chain, old: PlacementRecord) -> dict[int, tuple[Option, ...]]:
        instances = {function.name: (chain.key[0], function.instance) for function in old.functions}
        wishes = {}
        for index, member in enumerate(chain.members):
            instance = instances.get(member.name, ("", ""))
            if successor := self._successors.get(instance):
                wishes[index] = only(member, successor.variant, successor.host)
            elif instance in self._common_hosts:
                wishes[index] = within(member, self._common_hosts[instance])
        return wishes
