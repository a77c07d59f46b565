"""Keeps the ledger of one set of networks, nodes and functions, and decides the chains that come and go on it.

When one of those three changes, make a new planner from the old one's decisions. That rebuilds the ledger from the
records, exactly as a restart does. A planner does no I/O, reads no clock but its deadlines, and belongs to one thread
at a time.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from edgechain.algorithms.interface import Deadline
from edgechain.api.chain import PlacementRecord, Placements, ServiceChain
from edgechain.api.conditions import Reason, Refusal
from edgechain.api.fields import Key
from edgechain.api.network import EdgeNetwork
from edgechain.model.cluster.pods import Pod
from edgechain.model.cluster.snapshot import Invalid, Snapshot
from edgechain.model.problem.chain import Chain
from edgechain.model.topology.network import Network
from edgechain.model.usage.footprint import Footprint
from edgechain.planning.cycle import Cycle, run_cycle
from edgechain.planning.disruption.preemption import Preemptor
from edgechain.planning.disruption.rebalancing import Rebalancer
from edgechain.planning.disruption.repair import Repairs
from edgechain.planning.errors import attribute_errors_to
from edgechain.planning.policy import Overrides, Policy
from edgechain.planning.state.cluster_state import ClusterState
from edgechain.planning.state.decision import Decision
from edgechain.planning.state.node_exceptions import NodeExceptions


class Planner:
    def __init__(
        self,
        snapshot: Snapshot,
        overrides: Overrides = Overrides(),  # noqa: B008
        decided: Mapping[Key, Decision] | None = None,
        node_exceptions: NodeExceptions | None = None,
    ) -> None:
        """Books every placement that is still valid: from `decided` where that has the chain, else from its status.

        With `node_exceptions` there is a live cluster, and a move lasts until `end_move`. Without, it ends at once.
        """
        self.policies: dict[str, Policy] = {}
        self.networks = dict(snapshot.networks)
        """As declared, but invalid too if the algorithm refuses the parameters."""
        for name, network in snapshot.networks.items():
            if isinstance(network, EdgeNetwork):
                with attribute_errors_to(network.metadata):
                    try:
                        self.policies[name] = Policy.of(network.spec.placement, overrides)
                    except ValueError as error:
                        self.networks[name] = Invalid(network.metadata, f"spec.placement.parameters: {error}")
        earlier = {key: (decided or {}).get(key) or _recorded(source) for key, source in snapshot.chains.items()}
        snapshot = replace(snapshot, networks=self.networks)
        self._state = state = ClusterState(snapshot, node_exceptions or NodeExceptions(), earlier)
        self.gateways = state.gateways
        self.resolver, self.ledger, self.sources, self.decisions = (
            state.resolver,
            state.ledger,
            state.sources,
            state.decisions,
        )
        self.is_stale = False
        """Whether other pods have taken room that is booked. A new planner finds out who has lost it."""

        self._is_live = node_exceptions is not None
        self._preemptor = Preemptor(state, self.policies, snapshot.non_preempting)
        self._vacated: set[int] = set()
        self._balanced: set[str] = set()
        """The networks where rebalancing has nothing to gain until something changes."""
        self._random = np.random.default_rng(0)
        state.restore_all(earlier)
        state.pod_usage.recount(range(len(self.resolver.hosts)))
        self._active_queue = set(state.waiting)

    def put(self, source: ServiceChain | Invalid, earlier: Decision | None = None) -> None:
        """Take a new chain, or a new spec of one. It keeps its placement (or that of `earlier`) if that is valid."""
        key, state = source.metadata.key, self._state
        if key in self.sources:
            if not earlier and self.sources[key].metadata.uid == source.metadata.uid:
                earlier = replace(self.decisions[key], preempted_by="")
            self._withdraw(key)
        self.sources[key], state.resolved[key] = source, state.resolve(source)
        state.restore_all({key: earlier or _recorded(source)})
        self._balanced.clear()
        if key in state.waiting:
            self._active_queue.add(key)

    def remove(self, key: Key) -> None:
        if key in self.sources:
            self._withdraw(key)
            del self.sources[key], self._state.resolved[key], self.decisions[key]
            self._state.traffic_claims.run(key, ())
            self._state.changed.add(key)

    def set_pods(self, node: str, pods: Iterable[Pod]) -> None:
        """Take all the pods that are now on a node."""
        freed, squeezed = self._state.pod_usage.replace(node, pods)
        self.is_stale |= squeezed
        if freed:
            self._requeue_unschedulable()

    def end_move(self, key: Key, placement: PlacementRecord) -> None:
        """Let go of a chain's previous placement, unless it has since been sent elsewhere than to this one."""
        decision = self.decisions.get(key)
        if decision and decision.previous and decision.placement == placement:
            self._vacate(self.ledger.release_hold(key))
            self._state.decide(key, Decision(Placements.of(placement)))

    @property
    def has_work(self) -> bool:
        """Whether some waiting chain is new, or has not been tried since room last appeared."""
        return bool(self._active_queue) or self._state.traffic_claims.has_news

    def take_changed(self) -> set[Key]:
        """The chains that have been decided, edited or removed since the last call."""
        changed, self._state.changed = self._state.changed, set()
        return changed

    def run(
        self,
        deadline: Deadline | None = None,
        *,
        one_by_one: bool = False,
        has_pending: Callable[[], bool] | None = None,
    ) -> list[Cycle]:
        """Decide the waiting chains that are due. Those that run come first, and preemption last.

        The others get a round for each network, or with `one_by_one` for each chain.
        """
        deadline = deadline or Deadline(math.inf)
        for key in self._state.traffic_claims.take_retryable():
            self.put(self.sources[key])
        due = [chain for key, chain in self._state.waiting.items() if key in self._active_queue]
        self._active_queue.clear()
        self._recount()
        by_priority = sorted(due, key=lambda chain: -chain.priority)
        invalidated = {
            chain.key: self.ledger.holds[chain.key] for chain in by_priority if chain.key in self.ledger.holds
        }
        self._repair(invalidated, deadline)

        batches: dict[Network | Chain, list[Chain]] = defaultdict(list)
        for chain in due if one_by_one else by_priority:
            if chain.key not in invalidated:
                batches[chain if one_by_one else chain.network].append(chain)
        cycles = [self._run_cycle(chains, deadline, has_pending) for chains in batches.values()]

        stranded = {key: held for key, held in invalidated.items() if key not in self.ledger.bookings}
        for victim in self._preemptor.run(by_priority, deadline):
            self._vacate(victim.booking.footprint if victim.booking else None, victim.hold)
        self._account_for_moves(stranded)
        if not self._is_live and self._state.traffic_claims.has_news:  # nobody will call again
            cycles += self.run(deadline, one_by_one=one_by_one)
        return cycles

    def rebalance(self, name: str, deadline: Deadline | None = None) -> list[Key]:
        """One pass over a network that asks for it. Returns the chains that it has set moving."""
        network = self.resolver.networks.get(name)
        if not network or not network.spec.rebalancing or name in self._balanced:
            return []
        self._recount()
        policy, resolved = self.policies[name], (self._state.resolved[key] for key in sorted(self.ledger.bookings))
        chains = [chain for chain in resolved if isinstance(chain, Chain) and chain.network is network]
        first = int(self._random.integers(len(chains) or 1))  # so that passes that run out of time reach them all
        rebalancer = Rebalancer(
            self._state, chains[first:] + chains[:first], policy.objective, network.spec.rebalancing
        )
        moved = rebalancer.run((deadline or Deadline(math.inf)).within(policy.time_limit))
        self._account_for_moves({key: self.ledger.holds[key] for key in moved})
        if rebalancer.is_complete:
            self._balanced.add(name)
        return moved

    def _repair(self, invalidated: Mapping[Key, Footprint], deadline: Deadline) -> None:
        state = self._state
        state.review({key: self.decisions[key] for key in invalidated})
        Repairs(state, self.policies, [state.waiting[key] for key in invalidated if key in state.waiting]).run(deadline)
        self._account_for_moves(invalidated)
        self._recount()

    def _account_for_moves(self, before: Mapping[Key, Footprint]) -> None:
        """Those of these chains that are placed now have given up some of what they had."""
        moved = [key for key in before if key in self.ledger.bookings]
        self._vacate(*(before[key] for key in moved))
        for key in moved if not self._is_live else ():
            if placement := self.decisions[key].placement:
                self.end_move(key, placement)

    def _run_cycle(self, chains: list[Chain], deadline: Deadline, has_pending: Callable[[], bool] | None) -> Cycle:
        state, policy = self._state, self.policies[chains[0].network.name]
        cycle = run_cycle(state, policy, chains, deadline, has_pending)
        postponed = set(cycle.unreached if cycle.gave_way else ())
        # Time can be lost to a solver's first import, or to a busy machine, so nobody is left after one such round.
        before = {key: self.decisions[key] for key in cycle.unreached}
        again = {key for key, was in before.items() if not was.preempted_by and was.refusal != cycle.refusals[key]}
        for key in (chain.key for chain in chains if chain.key not in postponed):
            preempted_by = self.decisions[key].preempted_by
            if key not in cycle.refusals:
                state.decide(
                    key, Decision(Placements.of(state.record(key, policy.algorithm, self.decisions[key].preemption)))
                )
            else:
                refusal = Refusal(Reason.PREEMPTED, preempted_by) if preempted_by else cycle.refusals[key]
                state.decide(key, Decision(refusal=refusal, preempted_by=preempted_by))
            self._active_queue.discard(key)
        self._active_queue |= postponed | again
        if cycle.placed:  # a round that got somewhere and then ran out of time is worth another
            self._active_queue.update(cycle.unreached)
            self._balanced.clear()
        return cycle

    def _withdraw(self, key: Key) -> None:
        self._state.waiting.pop(key, None)
        self._state.traffic_claims.withdraw(key)
        self._active_queue.discard(key)
        self._vacate(*self.ledger.footprints(key))
        self.ledger.take_out(key)

    def _vacate(self, *footprints: Footprint | None) -> None:
        """Their pods are counted again before the next round, not now, since a new spec may take them straight back."""
        if given_up := list(filter(None, footprints)):
            self._vacated.update(*(footprint.hosts for footprint in given_up))
            self._requeue_unschedulable()

    def _requeue_unschedulable(self) -> None:
        self._active_queue.update(self._state.waiting)
        self._balanced.clear()

    def _recount(self) -> None:
        self._state.pod_usage.recount(self._vacated)
        self._vacated.clear()


def _recorded(source: ServiceChain | Invalid) -> Decision:
    decision = Decision.recorded(source.status)
    is_current = source.status.observed_generation == source.metadata.generation
    return decision if is_current else replace(decision, preempted_by="")
