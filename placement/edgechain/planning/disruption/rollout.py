"""Replaces the instances of a function whose template has changed, or whose pods rank below their chains.

An old instance is valid for as long as it runs, so a rollout can wait. It goes in batches, and the first is of one
instance. A batch begins when every instance of the new template is Ready, so the first that fails halts the rollout.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

from edgechain.algorithms.interface import Deadline
from edgechain.api.conditions import Reason
from edgechain.api.fields import Key
from edgechain.api.function import Strategy
from edgechain.api.placement import ChainPath, FunctionRecord, MoveReason, PlacementRecord, Placements
from edgechain.model.constraints.base import Violation
from edgechain.model.problem.chain import Chain
from edgechain.model.usage.footprint import Footprint
from edgechain.model.usage.instances import Instance
from edgechain.planning.diagnosis import diagnose
from edgechain.planning.disruption.mover import Mover
from edgechain.planning.errors import attribute_errors_to
from edgechain.planning.policy import Policy
from edgechain.planning.state import dependents
from edgechain.planning.state.cluster_state import ClusterState
from edgechain.planning.state.decision import Decision
from edgechain.planning.state.incumbents import new_template

ROLLOUT = "rollout"


@dataclass(frozen=True, slots=True)
class Progress:
    """How far the rollout of one function has come."""

    instances: int
    updated: int
    starting: tuple[tuple[PlacementRecord, FunctionRecord], ...]
    """The new instances that the next batch waits for, each with a placement that uses it."""
    obstacle: str = ""
    """Why no batch can begin, though none is under way."""


@dataclass(slots=True)
class _Replica:
    """An instance of the function, and for each chain that uses it a valid placement that does."""

    instance: Instance
    function: FunctionRecord
    users: dict[Chain, PlacementRecord]
    is_ready: bool
    cause: Violation | None = None
    """Why it has to be replaced."""


def _waits_for(path: ChainPath, instance: str) -> bool:
    """Whether a path is moving to an instance that it did not have."""
    return path.is_moving and [any(f.instance == instance for f in r.functions) for r in path.records] == [True, False]


class Rollout:
    """One step of the rollout of one function."""

    def __init__(self, state: ClusterState, policies: Mapping[str, Policy], function: Key) -> None:
        self._state, self._ledger, self._policies, self._function = state, state.ledger, policies, function
        self._keys = sorted(state.dependents.of([dependents.function(function)]), key=state.arrival.__getitem__)
        self.moved: dict[Key, Footprint] = {}
        """The chains that it has set moving, each with what it had."""
        self._retiring: set[str] = set()

    def superseded(self) -> dict[Key, Decision]:
        """The chains that wait for a successor which is itself outdated by now, each with what to go back to."""
        found: dict[Key, Decision] = {}
        for replica in self._replicas():
            for chain in replica.users if replica.instance.is_outdated and not replica.is_ready else ():
                paths = found.get(chain.key, self._state.decisions[chain.key]).placements
                if waiting := [path for path in paths if _waits_for(path, replica.function.instance)]:
                    back = (path._replace(placement=None) if path in waiting else path for path in paths)
                    found[chain.key] = Decision(Placements(back))
        return found

    def run(self, deadline: Deadline) -> Progress | None:
        """Begin the next batch if it is due. Returns None once the rollout is over."""
        replicas = self._replicas()
        stale, under_way = [one for one in replicas if one.cause], any(map(self._is_starting, replicas))
        variants = {one.instance.slot.variant for one in replicas}
        left = (one.name or "" for variant in variants for one in self._ledger.instances.outdated(variant))
        self._retiring = {*left, *(one.function.instance for one in stale)}
        movable = [one for one in stale if not self._is_in_grace(one)]
        # One that is not Ready serves nobody, so it need not wait for its turn.
        for replica in (one for one in movable if not one.is_ready and one.instance.is_outdated):
            if not self._replace(replica, deadline) and not under_way and self._may_stop(replica):
                self._replace(replica, deadline, stop_first=True)
        obstacle = ""
        if (ready := [one for one in movable if one.is_ready]) and not under_way and not self.moved:
            is_proven = any(not one.instance.is_outdated for one in replicas)
            strategy = ready[0].instance.slot.variant.function_spec.strategy or Strategy()
            self._begin_batch(ready, strategy.max_concurrent if is_proven else 1, deadline)
        if not under_way and not self.moved and (stuck := next(filter(self._is_free_to_move, movable), None)):
            obstacle = self._obstacle(stuck, deadline)
        return self._progress(self._replicas() if self.moved else replicas, obstacle)

    def _begin_batch(self, replicas: Sequence[_Replica], size: int, deadline: Deadline) -> None:
        """No instance is stopped while another has room for a successor, which tries the template at no risk."""
        for stop_first in (False, True):
            begun = 0
            for replica in replicas:
                if begun < size and (not stop_first or self._may_stop(replica)):
                    begun += self._replace(replica, deadline, stop_first=stop_first)
            if begun or not all(map(self._is_free_to_move, replicas)):
                return

    def _replicas(self) -> list[_Replica]:
        state, found = self._state, dict[str, _Replica]()
        for key in self._keys:
            chain, records = state.resolved[key], state.decisions[key].placements.valid
            for record, f in ((one, f) for one in records for f in one.functions):
                instance = self._ledger.instances.named(key[0], f.instance)
                if not (instance and isinstance(chain, Chain) and f.function == self._function[1]):
                    continue
                if f.instance not in found:
                    cause = new_template(self._function[1]) if instance.is_outdated else None
                    found[f.instance] = _Replica(
                        instance, f, {}, state.pod_usage.is_ready(key[0], f.instance, f.node), cause
                    )
                replica = found[f.instance]
                replica.users[chain] = record
                if not replica.cause and state.lacks_priority(instance, chain):
                    message = f"the pod of {self._function[1]} had a lower priority than {chain.key[1]}"
                    replica.cause = Violation(message, MoveReason.ROLLOUT)
        return list(found.values())

    def _is_starting(self, replica: _Replica) -> bool:
        """Whether it has the present template, and has yet to take over."""
        if replica.instance.is_outdated:
            return False
        paths = (path for chain in replica.users for path in self._state.decisions[chain.key].placements)
        return not replica.is_ready or any(_waits_for(path, replica.function.instance) for path in paths)

    def _is_in_grace(self, replica: _Replica) -> bool:
        return self._state.incumbents.is_in_grace(next(iter(replica.users.values())), replica.function)

    def _may_stop(self, replica: _Replica) -> bool:
        """Not for a priority alone, and not for a template that has just failed to start."""
        failures = self._state.incumbents.exceptions.start_failures
        return replica.instance.is_outdated and all(failure.subject[:2] != self._function for failure in failures)

    def _is_free_to_move(self, replica: _Replica) -> bool:
        """Chains that avoid each other are there to stand in for each other, so one of them is left alone."""
        users = {chain.key for chain in replica.users}
        avoided = (other for chain in replica.users for other in self._avoided(chain))
        return (
            not any(self._state.decisions[key].placements.is_moving for key in users)
            and users.isdisjoint(self.moved)
            and not any(map(self._is_moving, avoided))
        )

    def _avoided(self, chain: Chain) -> Iterator[Key]:
        yield from ((chain.key[0], name) for name in (chain.anti_affinity.chains if chain.anti_affinity else ()))
        yield from self._ledger.avoided_by.get(chain.key, ())

    def _is_moving(self, key: Key) -> bool:
        decision = self._state.decisions.get(key)
        if not decision or decision.placements.is_moving:
            return bool(decision)
        # One whose instance was stopped first has no previous placement. It is over when that has a Ready successor.
        rolled = (record for record in decision.placements.valid if record.move_reason == MoveReason.ROLLOUT)
        instances = ((f, self._ledger.instances.named(key[0], f.instance)) for one in rolled for f in one.functions)
        return any(
            one and not one.is_outdated and not self._state.pod_usage.is_ready(key[0], f.instance, f.node)
            for f, one in instances
        )

    def _retired_for(self, replica: _Replica, chain: Chain) -> set[str]:
        """A chain joins no other old instance, but keeps those that it has until their turn comes."""
        own = {f.instance for record in self._state.decisions[chain.key].placements.valid for f in record.functions}
        return self._retiring - own | {replica.function.instance}

    def _replace(self, replica: _Replica, deadline: Deadline, *, stop_first: bool = False) -> bool:
        """Move all its users or none. The highest goes first, since the successor gets its PriorityClass."""
        if deadline.passed or not replica.cause or not self._is_free_to_move(replica):
            return False
        ledger, name, users = self._ledger, replica.function.instance, replica.users
        mover = Mover(self._state, self._policies, ROLLOUT, users, [(self._function[0], name)])
        chains, placed = sorted(users, key=lambda chain: -chain.priority), dict[Chain, Placements]()
        taken_out = [ledger.take_out(chain.key) for chain in chains] if stop_first else []
        for chain in chains:
            retiring, turn = self._retired_for(replica, chain), self._turn(chain, deadline)
            if stop_first:
                new = mover.place(chain, replica.cause, turn, retiring)
                new = new and new.without_previous()
            else:
                taken_out.append(ledger.take_out(chain.key))
                new = mover.place_beside(chain, replica.cause, turn, [name], retiring)
            if not new:
                for other in placed:
                    ledger.take_out(other.key)
                for checkpoint in taken_out:
                    ledger.put_back(checkpoint)
                return False
            mover.lead_others(chain, new)
            placed[chain] = new
        for chain, checkpoint in zip(chains, taken_out, strict=True):
            mover.decide(chain, placed[chain])
            self.moved[chain.key] = checkpoint.footprints[0]
        return True

    def _turn(self, chain: Chain, deadline: Deadline) -> Deadline:
        return deadline.within(self._policies[chain.network.name].time_limit)

    def _obstacle(self, replica: _Replica, deadline: Deadline) -> str:
        name = replica.function.instance
        for failure in sorted(self._state.incumbents.exceptions.start_failures, key=lambda failure: failure.node):
            if failure.subject[:2] == self._function:
                return f"the node {failure.node} could not start a successor ({failure.cause})"
        if not replica.instance.is_outdated:
            return f"there is no room beside {name} for a successor of higher priority" if replica.is_ready else ""
        with self._ledger.without(*(chain.key for chain in replica.users)):
            for strict, record in replica.users.items():
                with attribute_errors_to(self._state.sources[strict.key].metadata):
                    chain = self._state.for_move(strict, record, self._retired_for(replica, strict))
                    refusal = diagnose(self._ledger, chain, ROLLOUT, self._turn(chain, deadline))
                if refusal.reason is not Reason.DECLINED_BY_ALGORITHM:
                    return f"no successor of {name} can be placed for {chain.key[1]}: {refusal.message}"
        return f"no successor of {name} was found for all its chains together"

    def _progress(self, replicas: Sequence[_Replica], obstacle: str) -> Progress | None:
        starting = [one for one in replicas if self._is_starting(one)]
        updated = sum(not one.cause and not self._is_starting(one) for one in replicas)
        if updated == len(replicas):
            return None
        uses = tuple((next(iter(one.users.values())), one.function) for one in starting)
        return Progress(len(replicas), updated, uses, obstacle)
