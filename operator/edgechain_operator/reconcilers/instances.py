"""Makes each instance's Deployment and Service what stored status says: there while it has users, else gone.

A gateway is an instance too. Its user is its network.
"""

from collections.abc import Mapping
from http import HTTPStatus
from typing import Any, NamedTuple

from edgechain.api.chain import PlacementRecord, ServiceChain
from edgechain.api.conditions import ReadyReason
from edgechain.api.fields import Key
from edgechain.api.traffic import GatewayStatus, Traffic
from edgechain.model.cluster.snapshot import Invalid
from edgechain.model.problem.variant import Variant
from edgechain.model.traffic.pod_templates import gateway_template
from edgechain_operator.cache import kinds
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import NotReadyCause, PodView
from edgechain_operator.health import start_failures
from edgechain_operator.health.node_monitor import NodeMonitor
from edgechain_operator.health.readiness import Readiness
from edgechain_operator.kube.client import ApiError, Client
from edgechain_operator.kube.workqueue import WorkQueue
from edgechain_operator.reconcilers import manifests
from edgechain_operator.reconcilers.apply import Applier
from edgechain_operator.scheduler.worker import ScheduleResult
from edgechain_operator.traffic.gateway_index import GatewayIndex
from edgechain_operator.traffic.server_address import ServerAddress

_REFUSED = (HTTPStatus.BAD_REQUEST, HTTPStatus.FORBIDDEN, HTTPStatus.UNPROCESSABLE_ENTITY)


class _DesiredPod(NamedTuple):
    node: str
    template: dict[str, Any]
    is_current: bool
    """False if only previous placements use the instance. It is then put back if need be, but not rolled out."""


def _naming(instance: str, record: PlacementRecord | None) -> PlacementRecord | None:
    return record if record and any(function.instance == instance for function in record.functions) else None


class InstanceReconciler:
    """Reconciles the Deployment and the Service of each instance and gateway."""

    def __init__(
        self,
        client: Client,
        cache: Cache,
        results: Mapping[Key, ScheduleResult],
        node_monitor: NodeMonitor,
        readiness: Readiness,
        gateway_index: GatewayIndex,
        address: ServerAddress,
    ) -> None:
        self.queue = WorkQueue("instance", self._reconcile)
        self._applier, self._cache, self._results, self._node_monitor = (
            Applier(client, cache),
            cache,
            results,
            node_monitor,
        )
        self._readiness, self._gateway_index, self._address = readiness, gateway_index, address

    def known(self) -> list[Key]:
        """All that exist, and the gateways that should. Other instances wait for their users' results."""
        return [*self._cache.deployments.items, *self._cache.services.items, *self._gateway_index.forwarder_ids]

    def on_result(self, chain: Key) -> None:
        self._add(self._cache.chains_by_instance.groups(chain, self._cache.chains.items.get(chain)))

    def on_chain(self, key: Key, old: ServiceChain | Invalid | None, new: ServiceChain | Invalid | None) -> None:
        self._add(self._cache.chains_by_instance.groups(key, old, new))

    def on_gateways(self) -> None:
        self._add(set(self.known()))

    def on_pod(self, key: Key, _: PodView | None, new: PodView | None) -> None:
        self._add(
            {
                i
                for i in self._cache.pods_by_instance.groups(key, new)
                if start_failures.failed_pods_to_delete(self._cache.pods_by_instance[i])
            }
        )

    def _add(self, instances: set[Key]) -> None:
        for instance in instances:
            self.queue.add(instance)

    async def _reconcile(self, key: Key) -> None:
        try:
            await self._converge(key)
        except ApiError as error:
            if error.status in _REFUSED:
                self._readiness.set_refusal(key, NotReadyCause(ReadyReason.INSTANCE_REFUSED, str(error)))
            raise
        self._readiness.set_refusal(key, None)

    async def _converge(self, key: Key) -> None:
        cache, users = self._cache, dict(self._cache.chains_by_instance[key])
        gateway, in_doubt = self._gateway_index.gateway(key), self._gateway_index.in_doubt()
        if not users and not gateway:
            for store in (cache.deployments, cache.services):
                if key in store.items and not store.items[key].owners & in_doubt:
                    await self._applier.delete(store, key)
            return
        if key in self._node_monitor.failed:
            await self._applier.delete(cache.deployments, key)  # or its ReplicaSet would go on making pods that fail
            return
        for pod, uid in [
            (pod, cache.pods.items[pod].uid)
            for pod in start_failures.failed_pods_to_delete(cache.pods_by_instance[key])
        ]:
            await self._applier.remove(kinds.POD.path(*pod), uid)
        if gateway:
            await self._gateway(key, *gateway)
            return
        owners = manifests.owner_references(kinds.CHAIN, (user.metadata for user in users.values()))
        desired = self._desired_pod(key)
        if not desired:
            # It runs for placements that are no longer valid. The present template may not suit its node or booking.
            await self._applier.set_owners(cache.deployments, key, owners)
            await self._applier.set_owners(cache.services, key, owners)
            return
        node, template, is_current = desired
        live = cache.deployments.items.get(key)
        if live and live.digest and not is_current:
            await self._applier.set_owners(cache.deployments, key, owners)
        else:
            spec = manifests.deployment_spec(key[1], node, await self._address.inject(template))
            await self._applier.deployment(key, owners, spec)
        await self._applier.service(key, owners, manifests.service_spec(key[1], template))

    async def _gateway(self, key: Key, traffic: Traffic, gateway: GatewayStatus) -> None:
        owners = manifests.owner_references(kinds.NETWORK, [self._gateway_index.owner(key)])
        template = await self._address.inject(gateway_template(traffic))
        await self._applier.deployment(key, owners, manifests.gateway_deployment_spec(gateway, template))
        await self._applier.service(key, owners, manifests.gateway_service_spec(gateway, template, traffic))

    def _desired_pod(self, key: Key) -> _DesiredPod | None:
        """From a user whose stored placement is the one that the planner upholds, or else whose previous one is."""
        found: tuple[Variant, PlacementRecord, bool] | None = None
        for user, stored in self._cache.chains_by_instance[key].items():
            result, status = self._results.get(user), stored.status
            if not result or not (variant := result.variants.get(key[1])):
                continue
            if status.placement == result.decision.placement and (record := _naming(key[1], status.placement)):
                found = variant, record, True
                break
            if status.previous_placement == result.decision.previous and (
                record := _naming(key[1], status.previous_placement)
            ):
                found = variant, record, False
        if not found:
            return None
        variant, record, is_current = found
        node = next(function.node for function in record.functions if function.instance == key[1])
        return _DesiredPod(node, variant.template(record.rate or 0), is_current)
