"""Whether instances run, and so whether a chain is Ready and whether its move is over."""

import time
from collections import defaultdict
from collections.abc import Callable, Iterable

from edgechain.api.chain import ServiceChain, ServiceChainStatus
from edgechain.api.conditions import READY, Condition, ReadyReason
from edgechain.api.fields import Key, Metadata
from edgechain.api.placement import ChainPath, FunctionRecord, PlacementRecord
from edgechain.model.cluster.snapshot import Invalid
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import NotReadyCause, PodView
from edgechain_operator.health import conditions
from edgechain_operator.health.node_monitor import NodeMonitor
from edgechain_operator.traffic.fault_reports import FaultReports
from edgechain_operator.traffic.gateway_election import deployment_of
from edgechain_operator.traffic.switchover import Switchover

_BEYOND_HOPE = (ReadyReason.NODE_LOST, ReadyReason.POD_UNSCHEDULABLE)
"""An instance that is being left, and is in one of these states, will not carry traffic again."""


class Readiness:
    """Judges a chain from the pods, nodes and tables of its stored placements."""

    def __init__(self, cache: Cache, node_monitor: NodeMonitor, switchover: Switchover, faults: FaultReports) -> None:
        self.listeners: list[Callable[[Key], None]] = []
        """Called with a chain whose readiness may have changed."""
        self.refusals: dict[Key, NotReadyCause] = {}
        """For each instance whose objects the API server would not take, why not."""
        self._cache, self._node_monitor, self._switchover = cache, node_monitor, switchover
        self._faults = faults
        self._started: dict[Key, set[int]] = defaultdict(set)
        """Of each chain with a standby, the shares whose active path has ever been ready."""

    def on_chain(self, key: Key, old: ServiceChain | Invalid | None, new: ServiceChain | Invalid | None) -> None:
        if not old or not new or old.metadata.uid != new.metadata.uid or not new.status.placements:
            self._started.pop(key, None)

    def set_refusal(self, instance: Key, refusal: NotReadyCause | None) -> None:
        if self.refusals.get(instance) != refusal:
            self.refusals.pop(instance, None)
            self.refusals |= {instance: refusal} if refusal else {}
            self._node_monitor.on_refusal(instance, is_refused=refusal is not None)
            self._on_instances([instance])

    def on_pod(self, key: Key, old: PodView | None, new: PodView | None) -> None:
        self._on_instances(self._cache.pods_by_instance.groups(key, old, new))

    def on_deployment(self, key: Key, *_: object) -> None:
        self._on_instances([key])

    def on_node(self, key: Key, *_: object) -> None:
        self.on_nodes([key[1]])

    def on_nodes(self, names: Iterable[str]) -> None:
        for name in names:
            self._on_instances(self._switchover.gateway_index.on(name))
            for chain in self._cache.chains_by_node[name]:
                self.notify(chain)

    def _on_instances(self, instances: Iterable[Key]) -> None:
        for instance in instances:
            gateway = self._switchover.gateway_index.of_instance(instance) or instance
            for chain in self._cache.chains_by_instance[instance] or self._switchover.table_sync.chains_at(gateway):
                self.notify(chain)

    def notify(self, chain: Key) -> None:
        for listener in self.listeners:
            listener(chain)

    def failovers(self, chain: Key, status: ServiceChainStatus) -> list[int]:
        """The IDs of the stored standbys that have taken over from their active paths, or that should."""
        paths, switched = status.placements, self._faults.failovers(chain)
        active = {path.share: path for path in paths.active}
        return [
            standby.id
            for standby in paths.standbys
            if standby.id in switched
            or (standby.share in active and self._takes_over(chain, standby, active[standby.share]))
        ]

    def _takes_over(self, chain: Key, standby: ChainPath, active: ChainPath) -> bool:
        """While a chain starts, its standby does not win by being ready first.

        On a node that is not Ready a steered path may run on, and its entry knows whether it does.
        """
        causes = [[cause for _, cause in self._causes(chain, record) if cause] for record in active.records]
        if not all(causes):
            self._started[chain].add(active.share)
            return False
        if not standby.placement or standby.id in self._faults.down(chain):
            return False
        harmless = {ReadyReason.NODE_NOT_READY} if active.latest.traffic else set()
        if active.share not in self._started[chain] and not self._cache.chains.items[chain].status.holds(READY):
            harmless.add(ReadyReason.PODS_NOT_READY)
        has_failed = all(any(cause.reason not in harmless for cause in own) for own in causes)
        return has_failed and not any(cause for _, cause in self._causes(chain, standby.placement))

    def completed_moves(self, chain: Key, status: ServiceChainStatus) -> list[PlacementRecord]:
        """The new placement of each path whose move is over."""
        return [new for new, old, _ in status.placements if new and old and self._move_is_over(chain, new, old)]

    def _move_is_over(self, chain: Key, new: PlacementRecord, old: PlacementRecord) -> bool:
        """Whether a stored placement has taken over from the previous one, or never will while that stays.

        An instance that both have is no reason to wait, since the previous placement is no better off with it.
        """
        before, after = ({function.instance for function in record.functions} for record in (old, new))
        starting = {f.instance: self.cause(chain[0], new, f) for f in new.functions if f.instance not in before}
        if not any(starting.values()) and self._switchover.has_switched(chain, new):
            return True
        leaving = [function for function in old.functions if function.instance not in after]
        if any(self._is_beyond_hope(chain, old, function) for function in leaving):
            return True
        # The planner does not know every quota. One that is full may be so because of what is being left.
        refused = self._node_monitor.node_exceptions.refused
        over_quota = [
            (chain[0], name) for name, cause in starting.items() if cause and "exceeded quota" in cause.message
        ]
        if not leaving or not over_quota:
            return False
        # Where only Services are refused, the pods can take over as usual.
        pods = self._cache.pods_by_instance
        is_running = all(any(pod.ready for pod in pods[chain[0], name].values()) for name in starting)
        return not refused.isdisjoint(over_quota) or (is_running and self._switchover.has_switched(chain, new))

    def _is_beyond_hope(self, chain: Key, record: PlacementRecord, function: FunctionRecord) -> bool:
        cause = self._cause_for(chain, record, function)
        return (chain[0], function.instance) in self._node_monitor.failed or bool(
            cause and cause.reason in _BEYOND_HOPE
        )

    def readiness(self, chain: Metadata, status: ServiceChainStatus) -> Condition:
        """That of the worst share. A standby that is taking over stands for its share."""
        paths, generation = status.placements, status.observed_generation
        carriers = {path.share: path for path in paths.active}
        if paths.standbys:
            failovers = self.failovers(chain.key, status)
            carriers |= {path.share: path for path in paths.standbys if path.id in failovers}
        return conditions.worst([self.of_path(chain, path, generation) for path in carriers.values()], generation)

    def of_path(self, chain: Metadata, path: ChainPath, generation: int) -> Condition:
        """Ready, as if the chain had only this path."""
        record, old = path.latest, path.placement and path.previous
        leaving = self._causes(chain.key, old) if old and not self._switchover.obstacle(chain, old) else []
        obstacle = self._switchover.obstacle(chain, record)
        return conditions.readiness(self._causes(chain.key, record), generation, leaving, obstacle)

    def requeue_after(self, namespace: str, status: ServiceChainStatus) -> float | None:
        """In how many seconds a pod that is starting will have been Pending for too long."""
        records, now = [path.latest for path in status.placements], time.time()
        if not records:
            return None
        timeout = self._node_monitor.settings(records[0].network).pod_timeout / 1e9
        functions = (function for record in records for function in record.functions)
        pods = (pod for f in functions for pod in self._cache.pods_by_instance[namespace, f.instance].values())
        return min((left for pod in pods if pod.pending and (left := pod.created + timeout - now) > 0), default=None)

    def _causes(self, chain: Key, record: PlacementRecord) -> conditions.NotReadyCauses:
        """Of its functions, and of the active replica of each gateway that its packets pass."""
        causes = [(function, self._cause_for(chain, record, function)) for function in record.functions]
        for forwarder_id, gateway in self._switchover.gateways(chain, record):
            pod = self._switchover.election.pods(forwarder_id).active
            name, replicas = pod and deployment_of(pod), gateway.all_replicas
            replica = next((one for one in replicas if one.instance == name), replicas[0])
            where = {"instance": replica.instance, "site": gateway.site, "node": replica.node}
            member = FunctionRecord(name="the gateway", variant="cpu", **where)
            cause = self.cause(forwarder_id[0], record, member)
            runs_on = pod and not pod.instance and pod.forwarder and pod.forwarder.containers
            causes.append((member, None if runs_on and cause and cause.reason is ReadyReason.PODS_NOT_READY else cause))
        return causes

    def _cause_for(self, chain: Key, record: PlacementRecord, function: FunctionRecord) -> NotReadyCause | None:
        failure = self._node_monitor.node_exceptions.path_failures.get(chain)
        if failure and function.node in failure.nodes:
            return NotReadyCause(ReadyReason.NODE_LOST, "probes are lost, and the node does not answer")
        return self.cause(chain[0], record, function)

    def cause(self, namespace: str, record: PlacementRecord, function: FunctionRecord) -> NotReadyCause | None:
        """Why an instance is not ready."""
        instance, node, now = (namespace, function.instance), function.node, time.time()
        if ("", node) not in self._cache.nodes.items:
            return NotReadyCause(ReadyReason.NODE_LOST, "the node is gone")
        if (end := self._node_monitor.grace_ends(record.network, node)) is not None:
            return conditions.outage(end, now)
        # After a refusal, whatever runs is not what the function now asks for.
        if not_ready := self._node_monitor.failed.get(instance) or self.refusals.get(instance):
            return not_ready
        deployment, timeout = (
            self._cache.deployments.items.get(instance),
            self._node_monitor.settings(record.network).pod_timeout,
        )
        pods = self._cache.pods_by_instance[instance].values()
        return conditions.instance_cause(node, pods, deployment.not_ready if deployment else None, now - timeout / 1e9)
