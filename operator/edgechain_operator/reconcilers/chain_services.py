"""Gives each chain a Service for each of its functions that has ports, and points it at the instance that serves.

It copies the selector and the ports of that instance's own Service, so it needs no template, not even an earlier one.

A selector can name only one instance, so a split chain's other instances are in an EndpointSlice beside the one that
Kubernetes keeps. Dropping the selector would leave a stale Endpoints object, which Kubernetes goes on mirroring.
"""

from typing import NamedTuple

from edgechain.api import labels
from edgechain.api.chain import FunctionService, ServiceChain, ServiceChainStatus
from edgechain.api.fields import Key
from edgechain.api.function import NetworkFunction
from edgechain.api.placement import ChainPath
from edgechain.api.traffic import family_of
from edgechain.model.cluster.names import chain_label, service_name
from edgechain.model.cluster.pods import lasting_containers
from edgechain_operator.cache import kinds
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.workloads import ServiceView, SpecView
from edgechain_operator.health.readiness import Readiness
from edgechain_operator.kube.client import ApiError, Object
from edgechain_operator.kube.workqueue import WorkQueue
from edgechain_operator.reconcilers import manifests
from edgechain_operator.reconcilers.apply import Applier
from edgechain_operator.reconcilers.events import EventRecorder


def services_of(cache: Cache, chain: ServiceChain, status: ServiceChainStatus) -> tuple[FunctionService, ...]:
    """Those that a chain should have. One comes with its first instance, and stays while the spec has it."""
    (namespace, name), services = chain.metadata.key, []
    for entry in chain.spec.functions:
        function = cache.functions.items.get((namespace, entry.function or entry.name))
        variants = function.spec.variants.values() if isinstance(function, NetworkFunction) else ()
        containers = (one for v in variants if v.template for one in lasting_containers(v.template["spec"]))
        if variants and not any(container.get("ports") for container in containers):
            continue
        service, is_placed = (
            service_name(name, entry.name),
            any(f.name == entry.name for f in status.placements.functions),
        )
        if (namespace, service) in cache.services.items or (variants and is_placed):
            services.append(FunctionService(function=entry.name, name=service))
    return tuple(services)


class _Backend(NamedTuple):
    """The instance that serves one function on one path."""

    instance: Key
    is_ready: bool


class ChainServiceReconciler:
    """Reconciles the Services of each chain. The garbage collector removes them with it."""

    def __init__(self, applier: Applier, cache: Cache, readiness: Readiness, events: EventRecorder) -> None:
        self.queue = WorkQueue("Services of ServiceChain", self._reconcile)
        self._applier, self._cache, self._readiness, self._events = applier, cache, readiness, events

    def on_service(self, key: Key, old: ServiceView | None, new: ServiceView | None) -> None:
        for chain in self._cache.chains_by_instance[key]:
            self.queue.add(chain)
        for namespace, label in self._cache.services_by_chain.groups(key, old, new):
            chains = self._cache.chains.items
            for chain in [(namespace, label)] if (namespace, label) in chains or len(label) < 63 else chains:
                if (chain[0], chain_label(chain[1])) == (namespace, label):
                    self.queue.add(chain)

    def on_endpoint_slice(self, key: Key, *_: SpecView | None) -> None:
        """A slice has the name of its Service."""
        self.on_service(key, None, self._cache.services.items.get(key))

    async def _reconcile(self, key: Key) -> None:
        cache, chain = self._cache, self._cache.chains.items.get(key)
        if not isinstance(chain, ServiceChain):
            return
        wanted = {service.name: service.function for service in services_of(cache, chain, chain.status)}
        for unwanted in [one for one in cache.services_by_chain[key[0], chain_label(key[1])] if one[1] not in wanted]:
            await self._applier.delete(cache.services, unwanted)
        serving = self._serving(chain) if wanted else []
        for name, member in wanted.items():
            backends = [
                path[member] for path in serving if member in path and path[member].instance in cache.services.items
            ]
            try:
                await self._apply((key[0], name), self._meta(chain, name, member), backends)
            except ApiError as error:
                if error.is_refusal:
                    self._events.warn(chain.metadata, "ServiceRefused", f"the Service {name} for {member}: {error}")
                raise

    def _meta(self, chain: ServiceChain, name: str, member: str) -> manifests.Meta:
        entry = next(entry for entry in chain.spec.functions if entry.name == member)
        function = self._cache.functions.items.get((chain.metadata.namespace, entry.function or entry.name))
        ours = {labels.MANAGED_BY: labels.MANAGER, labels.CHAIN: chain_label(chain.metadata.name), labels.SERVICE: name}
        extra = function.spec.service_metadata if isinstance(function, NetworkFunction) else None
        return manifests.Meta(manifests.owner_references(kinds.CHAIN, [chain.metadata]), ours, extra)

    def _serving(self, chain: ServiceChain) -> list[dict[str, _Backend]]:
        """The backends of each share: its active path's, unless that has a gap and its standby has none."""
        namespace, placements, serving = chain.metadata.namespace, chain.status.placements, []
        for active in placements.active:
            paths = [active, *(path for path in placements.standbys if path.share == active.share)]
            choices = [(path, self._backends(namespace, path)) for path in paths]
            whole = (own for path, own in choices if all(own[f.name].is_ready for f in path.latest.functions))
            serving.append(next(whole, choices[0][1]))
        return serving

    def _backends(self, namespace: str, path: ChainPath) -> dict[str, _Backend]:
        """For each function, the newest instance that is ready, or else the newest. One with a Service comes first."""
        found: dict[str, list[_Backend]] = {}
        for record in path.records:
            for function in record.functions:
                is_ready = self._readiness.cause(namespace, record, function) is None
                found.setdefault(function.name, []).append(_Backend((namespace, function.instance), is_ready))
        services = self._cache.services.items
        return {
            member: max(backends, key=lambda backend: (backend.instance in services, backend.is_ready))
            for member, backends in found.items()
        }

    async def _apply(self, key: Key, meta: manifests.Meta, backends: list[_Backend]) -> None:
        cache, services = self._cache, self._cache.services.items
        spec = services[backends[0].instance].spec if backends else None
        await self._applier.apply(cache.services, key, meta, spec)
        if not (service := services.get(key)) or not service.addresses:
            return
        others = {backend.instance for backend in backends if backend.is_ready} - {b.instance for b in backends[:1]}
        ports = service.spec.get("ports", ())
        alike = [one for one in others if one in services and services[one].spec.get("ports") == ports]
        family = family_of(service.addresses[0])
        if not (endpoints := [endpoint for one in sorted(alike) for endpoint in self._endpoints(one, family)]):
            await self._applier.delete(cache.endpoint_slices, key)
            return
        owner = {
            "apiVersion": kinds.SERVICE.api_version,
            "kind": kinds.SERVICE.name,
            "name": key[1],
            "uid": service.uid,
        }
        ours = meta.labels | {labels.SERVICE_NAME: key[1], labels.SLICE_MANAGED_BY: labels.SLICE_MANAGER}
        listed = [{field: port[field] for field in ("name", "protocol", "port")} for port in ports]
        fields = {"addressType": f"IPv{family}", "endpoints": endpoints, "ports": listed}
        await self._applier.endpoint_slice(key, manifests.Meta([owner], ours), fields)

    def _endpoints(self, instance: Key, family: int) -> list[Object]:
        """Of an instance's ready pods."""
        return [
            {
                "addresses": [address],
                "conditions": {"ready": True},
                "nodeName": pod.load.node,
                "targetRef": {"kind": kinds.POD.name, "namespace": namespace, "name": name, "uid": pod.uid},
            }
            for (namespace, name), pod in sorted(self._cache.pods_by_instance[instance].items())
            for address in pod.addresses
            if pod.load and family_of(address) == family
        ]
