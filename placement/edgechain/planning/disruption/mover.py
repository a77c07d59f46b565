"""Books new placements for running chains, so that the users of an instance that moves stay together."""

from collections.abc import Collection, Iterable, Mapping

from edgechain.algorithms.interface import Deadline
from edgechain.api.fields import Key
from edgechain.api.placement import PlacementRecord, Placements
from edgechain.model.constraints.base import Violation
from edgechain.model.problem.chain import Chain, InstanceSlot, Option
from edgechain.planning.disruption.minimal_move import minimal_move
from edgechain.planning.disruption.move_cost import book_keeping_instances
from edgechain.planning.disruption.replanner import Replanner
from edgechain.planning.disruption.shared_instances import hosts_for_all_users
from edgechain.planning.errors import attribute_errors_to
from edgechain.planning.policy import Policy
from edgechain.planning.state.cluster_state import ClusterState
from edgechain.planning.state.decision import Decision, promoted
from edgechain.planning.state.restore_paths import can_take_over


def makes_before_breaking(wanted: Placements, held: Placements) -> bool:
    """Whether every path that moves has kept its previous placement."""
    return {path.id for path in wanted if path.is_moving} <= {path.id for path in held if path.is_moving}


class Mover:
    """Moves some chains away from their old placements. Each must be out of the ledger when it is placed."""

    def __init__(
        self,
        state: ClusterState,
        policies: Mapping[str, Policy],
        algorithm: str,
        chains: Iterable[Chain],
        doomed: Collection[Key],
    ) -> None:
        """`doomed` are the instances that none of them will keep."""
        self._state, self._policies, self._algorithm = state, policies, algorithm
        self._old = {chain: state.decisions[chain.key].placements for chain in chains}
        paths = [(chain, path.latest) for chain, placements in self._old.items() for path in placements]
        self._common_hosts = hosts_for_all_users(paths, doomed)
        self._successors: dict[Key, InstanceSlot] = {}
        """Where the first user of an instance went, so that the others follow."""

    def place(
        self, strict: Chain, cause: Violation, deadline: Deadline, retiring: Collection[str] = ()
    ) -> Placements | None:
        """Book the paths that differ least from the old ones. Each comes with the placement that it leaves."""
        state, objective = self._state, self._policies[strict.network.name].objective
        if strict.is_multipath or len(self._old[strict]) > 1:
            with attribute_errors_to(state.sources[strict.key].metadata):
                replanner = Replanner(state, strict, objective, deadline, retiring, self._wishes)
                is_placed = replanner.replace_instances() if retiring else replanner.repair()
                return replanner.placements(self._algorithm, cause) if is_placed else None
        old, strikes = self._old[strict][0].latest, state.incumbents.exceptions.strikes
        with attribute_errors_to(state.sources[strict.key].metadata):
            chain = state.for_move(strict, old, retiring)
            placement = minimal_move(state.ledger, chain, objective, old, self._wishes(chain, old), strikes, deadline)
        if not placement or not book_keeping_instances(state.ledger, chain, placement):
            return None
        return Placements.of(state.record(chain.key, self._algorithm, cause, old), old)

    def place_beside(
        self,
        chain: Chain,
        cause: Violation,
        deadline: Deadline,
        leaving: Collection[str],
        retiring: Collection[str] = (),
    ) -> Placements | None:
        """Likewise with the `leaving` instances in the way, and hold the old paths too. It does both or neither."""
        state, key = self._state, chain.key
        state.hold_instances(key, [path.latest for path in self._old[chain]], leaving)
        new = self.place(chain, cause, deadline, retiring)
        state.ledger.release_hold(key)
        if new and makes_before_breaking(new, held := state.hold_previous(key, new)):
            return held
        state.ledger.take_out(key)
        return None

    def lead_others(self, chain: Chain, new: Placements) -> None:
        """Have the other users of the instances that a chain has left follow it."""
        namespace, instances = chain.key[0], self._state.ledger.instances
        before = {(path.id, f.name): f.instance for path in self._old[chain] for f in path.latest.functions}
        for record in new.valid:
            for function in record.functions:
                left = before.get((record.path_id or 0, function.name), function.instance)
                if left != function.instance and (successor := instances.named(namespace, function.instance)):
                    self._successors.setdefault((namespace, left), successor.slot)

    def decide(self, chain: Chain, new: Placements) -> None:
        """The ledger must hold the previous placements that are left in `new`."""
        lacking = None if new.is_protected else self._state.decisions[chain.key].standby_refusal
        self._state.decide(chain.key, Decision(self._with_stand_ins(chain, new), standby_refusal=lacking))

    def _with_stand_ins(self, chain: Chain, new: Placements) -> Placements:
        """Where an active path has to stop before its successor starts, a standby that runs on takes over."""
        old, causes = {path.id: path.serving for path in self._old[chain]}, dict[int, str]()
        for standby in new.standbys:
            active, was = new.active[standby.share], old.get(new.active[standby.share].id)
            stops = was and not active.previous and not was.same_instances(active.latest)
            runs_on = standby.placement and standby.id in old and old[standby.id].same_path(standby.placement)
            if stops and runs_on and can_take_over(self._state, standby.latest):
                causes[standby.id] = active.latest.moved_because or "the active path had to stop"
                self._state.ledger.swap_roles(chain.key, standby.share)
        paths = new.promoting(causes)
        return Placements(
            p._replace(placement=promoted(p.latest, causes[p.id])) if p.id in causes else p for p in paths
        )

    def _wishes(self, chain: Chain, old: PlacementRecord) -> dict[int, tuple[Option, ...]]:
        instances = {function.name: (chain.key[0], function.instance) for function in old.functions}
        wishes = {}
        for index, member in enumerate(chain.members):
            instance = instances.get(member.name, ("", ""))
            if successor := self._successors.get(instance):
                wishes[index] = member.only(successor.variant, successor.host)
            elif instance in self._common_hosts:
                wishes[index] = member.within(self._common_hosts[instance])
        return wishes
