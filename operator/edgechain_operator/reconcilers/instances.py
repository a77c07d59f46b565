"""Makes each instance's Deployment and Service what stored status says: there while it has users, else gone.

Each replica of a gateway is an instance too. Its user is its network.
"""

from collections.abc import Iterable, Mapping

from edgechain.api import labels
from edgechain.api.chain import ServiceChain
from edgechain.api.conditions import ReadyReason
from edgechain.api.fields import Key
from edgechain.api.function import NetworkFunction
from edgechain.api.placement import FunctionRecord
from edgechain.model.cluster.names import chain_label, stem_of
from edgechain.model.cluster.snapshot import Invalid
from edgechain.model.problem.instance_template import Origin
from edgechain.model.problem.variant import Variant
from edgechain.model.traffic.pod_templates import RELEASED_GRACE_PERIOD, gateway_template
from edgechain_operator.cache import kinds
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import NodeView, NotReadyCause, PodView
from edgechain_operator.health import start_failures
from edgechain_operator.health.node_monitor import NodeMonitor
from edgechain_operator.health.readiness import Readiness
from edgechain_operator.kube.client import ApiError
from edgechain_operator.kube.workqueue import WorkQueue
from edgechain_operator.reconcilers import manifests
from edgechain_operator.reconcilers.apply import Applier
from edgechain_operator.reconcilers.events import EventRecorder
from edgechain_operator.reconcilers.gateway_services import GatewayServices
from edgechain_operator.reconcilers.leftovers import Leftovers
from edgechain_operator.scheduler.worker import ScheduleResult
from edgechain_operator.traffic.gateway_index import GatewayIndex
from edgechain_operator.traffic.server_address import ServerAddress

_PREDECESSOR_RECHECK = 0.25


class InstanceReconciler:
    """Reconciles the Deployment and the Service of each instance and gateway."""

    def __init__(
        self,
        applier: Applier,
        cache: Cache,
        results: Mapping[Key, ScheduleResult],
        node_monitor: NodeMonitor,
        readiness: Readiness,
        gateway_index: GatewayIndex,
        gateway_services: GatewayServices,
        address: ServerAddress,
        events: EventRecorder,
    ) -> None:
        self.queue = WorkQueue("instance", self._reconcile)
        self._applier, self._cache, self._results, self._node_monitor = applier, cache, results, node_monitor
        self._readiness, self._gateway_index, self._address, self._events = readiness, gateway_index, address, events
        self._gateway_services = gateway_services
        self._leftovers = Leftovers(applier, cache, results, gateway_index)

    def known(self) -> list[Key]:
        """All that exist, and the gateways that should. Other instances wait for their users' results."""
        return [*self._cache.deployments.items, *self._cache.services.items, *self._gateway_index.instances]

    def on_result(self, chain: Key) -> None:
        self._add(self._cache.chains_by_instance.groups(chain, self._cache.chains.items.get(chain)))
        for unowned in self._cache.unowned:
            self._add(unowned[chain[0], chain_label(chain[1])])

    def on_chain(self, key: Key, old: ServiceChain | Invalid | None, new: ServiceChain | Invalid | None) -> None:
        self._add(self._cache.chains_by_instance.groups(key, old, new))

    def on_gateways(self) -> None:
        self._add(self.known())

    def on_node(self, key: Key, old: NodeView | None, new: NodeView | None) -> None:
        for chain in self._cache.chains_by_node[key[1]] if not (old and new) else ():
            self.on_result(chain)

    def on_pod(self, key: Key, old: PodView | None, new: PodView | None) -> None:
        pods = self._cache.pods_by_instance
        for instance in pods.groups(key, old, new):
            if start_failures.failed_pods_to_delete(pods[instance]):
                self.queue.add(instance)

    def _add(self, instances: Iterable[Key]) -> None:
        for instance in instances:
            self.queue.add(instance)

    async def _reconcile(self, key: Key) -> None:
        try:
            await self._converge(key)
        except ApiError as error:
            if error.is_refusal:
                self._readiness.set_refusal(key, NotReadyCause(ReadyReason.INSTANCE_REFUSED, str(error)))
            raise
        self._readiness.set_refusal(key, None)

    async def _converge(self, key: Key) -> None:
        cache = self._cache
        for pod, uid in [
            (pod, cache.pods.items[pod].uid)
            for pod in start_failures.failed_pods_to_delete(cache.pods_by_instance[key])
        ]:
            await self._applier.remove(kinds.POD.path(*pod), uid)
        uses = (f for user in cache.chains_by_instance[key].values() for f in user.status.placements.functions)
        if gateway := self._gateway_index.of_instance(key):
            await self._gateway(key, gateway)
        elif not (function := next((f for f in uses if f.instance == key[1]), None)):
            await self._leftovers.remove(key)
        elif key in self._node_monitor.failed or ("", function.node) not in cache.nodes.items:
            await self._applier.delete(cache.deployments, key)  # or its ReplicaSet would go on making pods in vain
        else:
            await self._instance(key, function)

    async def _instance(self, key: Key, function: FunctionRecord) -> None:
        cache, live = self._cache, self._cache.deployments.items.get(key)
        users = [user.metadata for user in cache.chains_by_instance[key].values()]
        names, named = {chain_label(user.name) for user in users}, live.labels.get(labels.CHAIN, "") if live else ""
        ours = manifests.labels_of(key[1]) | {labels.CHAIN: named if named in names else min(names)}
        meta = for_service = manifests.Meta(manifests.owner_references(kinds.CHAIN, users), ours)
        if isinstance(
            source := cache.functions.items.get((key[0], function.function or function.name)), NetworkFunction
        ):
            meta, for_service = (
                meta._replace(extra=e) for e in (source.spec.deployment_metadata, source.spec.service_metadata)
            )
        for user in users if live and live.replicas != 1 else ():
            scaled = f"something has scaled the Deployment {key[1]}, as a HorizontalPodAutoscaler (HPA) would"
            self._events.warn(user, "ScalingUndone", f"{scaled}; an instance is one pod, so it is scaled back")

        if not (upheld := self._upheld(key)):
            # It is of an earlier template, or runs for placements that are no longer valid. It stays as it is.
            await self._applier.deployment(key, meta, None)
            await self._applier.apply(cache.services, key, for_service, None)
        elif not live and self._has_predecessor(key, upheld[0]):
            self.queue.add_after(key, _PREDECESSOR_RECHECK)
        else:
            template = await self._address.inject(manifests.instance_template(*upheld))
            await self._applier.deployment(key, meta, manifests.deployment_spec(key[1], function.node, template))
            if spec := manifests.service_spec(key[1], template):
                await self._applier.apply(cache.services, key, for_service, spec)
            else:
                await self._applier.delete(cache.services, key)

    async def _gateway(self, key: Key, forwarder_id: Key) -> None:
        """The gateway's own name is that of its Service, and of its first replica if it has that."""
        found, network = self._gateway_index.gateway(forwarder_id), self._gateway_index.owner(forwarder_id)
        assert found
        (traffic, gateway), ours = found, manifests.labels_of(key[1]) | {labels.NETWORK: chain_label(network.name)}
        meta = manifests.Meta(manifests.owner_references(kinds.NETWORK, [network]), ours)
        if key == forwarder_id:
            await self._gateway_services.apply(key, meta, traffic, gateway)
        if not (replica := next((one for one in gateway.all_replicas if one.instance == key[1]), None)):
            await self._applier.delete(self._cache.deployments, key)
            return
        live = self._cache.deployments.items.get(key)
        is_released = live is not None and (live.image, live.grace_period) == (traffic.image, RELEASED_GRACE_PERIOD)
        template = await self._address.inject(gateway_template(traffic, as_released=is_released))
        await self._applier.deployment(key, meta, manifests.gateway_deployment_spec(gateway, replica, template))

    def _upheld(self, key: Key) -> tuple[Variant, Origin] | None:
        """What an instance runs, if the planner upholds a stored placement that has it."""
        for user, stored in self._cache.chains_by_instance[key].items():
            if (result := self._results.get(user)) and key[1] in result.instances:
                decided = {path.id: path for path in result.decision.placements}
                agreed = (
                    record
                    for path in stored.status.placements
                    for record, wanted in zip(path[:2], decided.get(path.id, (None, None)), strict=False)
                    if record and record == wanted
                )
                if any(function.instance == key[1] for record in agreed for function in record.functions):
                    return result.instances[key[1]]
        return None

    def _has_predecessor(self, key: Key, variant: Variant) -> bool:
        """Whether a pod of the same function has to be gone first. One on a node that is down might never be."""
        cache, most = self._cache, variant.function_spec.max_instances
        if not variant.stops_first and most is None:
            return False
        pods = (pod.load for pod in cache.pods_by_stem[key[0], stem_of(key[1])].values() if pod.load)
        others = {pod.instance or "" for pod in pods if pod.is_managed and self._is_up(pod.node)} - {key[1]}
        is_in_the_way = variant.stops_first or len(others) >= (most or 0)
        return is_in_the_way and any(self._is_leaving((key[0], other)) for other in others)

    def _is_up(self, node: str) -> bool:
        view = self._cache.nodes.items.get(("", node))
        return view is not None and not view.is_down

    def _is_leaving(self, instance: Key) -> bool:
        """By the planner's word, since the status of a shared instance's users is written one at a time."""
        if (deployment := self._cache.deployments.items.get(instance)) and not deployment.owners:
            return False
        results = [self._results.get(user) for user in self._cache.chains_by_instance[instance]]
        return all(one and all(f.instance != instance[1] for f in one.decision.placements.functions) for one in results)
