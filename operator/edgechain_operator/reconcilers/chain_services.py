"""Gives each chain a Service for each of its functions that has ports, and points it at the instance that serves.

It copies the selector and the ports of that instance's own Service, so it needs no template, not even an earlier one.
"""

from edgechain.api import labels
from edgechain.api.chain import FunctionService, ServiceChain, ServiceChainStatus
from edgechain.api.fields import Key
from edgechain.api.function import NetworkFunction
from edgechain.model.cluster.names import chain_label, service_name
from edgechain.model.cluster.pods import lasting_containers
from edgechain_operator.cache import kinds
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.workloads import ServiceView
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

    async def _reconcile(self, key: Key) -> None:
        cache, chain = self._cache, self._cache.chains.items.get(key)
        if not isinstance(chain, ServiceChain):
            return
        wanted = {service.name: service.function for service in services_of(cache, chain, chain.status)}
        for unwanted in [one for one in cache.services_by_chain[key[0], chain_label(key[1])] if one[1] not in wanted]:
            await self._applier.delete(cache.services, unwanted)
        for name, member in wanted.items():
            try:
                await self._applier.apply(
                    cache.services, (key[0], name), self._meta(chain, name, member), self._spec(chain, member)
                )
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

    def _spec(self, chain: ServiceChain, member: str) -> Object | None:
        """Of the newest instance that is ready, or else of the newest."""
        namespace, services = chain.metadata.namespace, self._cache.services.items
        found = [
            (
                self._readiness.cause(namespace, record, function) is not None,
                services[namespace, function.instance].spec,
            )
            for record in chain.status.placements.records
            for function in record.functions
            if function.name == member and (namespace, function.instance) in services
        ]
        return min(found, key=lambda candidate: candidate[0])[1] if found else None
