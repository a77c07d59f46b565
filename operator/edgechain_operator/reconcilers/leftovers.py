"""Removes the objects of an instance that no stored placement names, unless someone has asked to keep them.

`--cascade=orphan` and a restore from a backup both leave objects without owners. Those stay until a chain or a network
of the name in their label has been decided. By then it has either taken them up, or has instances of its own.
"""

from collections.abc import Mapping

from edgechain.api import labels
from edgechain.api.fields import Key
from edgechain.model.cluster.names import chain_label
from edgechain_operator.cache import kinds
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.workloads import Workload
from edgechain_operator.reconcilers.apply import Applier
from edgechain_operator.scheduler.worker import ScheduleResult
from edgechain_operator.traffic.gateway_index import GatewayIndex


class Leftovers:
    """Decides what may go, and deletes it so that no pod stays behind."""

    def __init__(
        self, applier: Applier, cache: Cache, results: Mapping[Key, ScheduleResult], gateway_index: GatewayIndex
    ) -> None:
        self._applier, self._cache, self._results, self._gateway_index = applier, cache, results, gateway_index

    async def remove(self, key: Key) -> None:
        cache = self._cache
        deployment, service = cache.deployments.items.get(key), cache.services.items.get(key)
        if deployment and not deployment.is_unclaimed and self._may_go(key[0], deployment):
            # The garbage collector would miss a restored pod that its ReplicaSet has yet to adopt.
            for name, pod in list(cache.pods_by_instance[key].items()):
                if pod.template_hash and not pod.is_owned:
                    await self._applier.remove(kinds.POD.path(*name), pod.uid)
            await self._applier.delete(cache.deployments, key)
        if service and labels.SERVICE not in service.labels and self._may_go(key[0], service):
            await self._applier.delete(cache.services, key)

    def _may_go(self, namespace: str, workload: Workload) -> bool:
        in_doubt = self._gateway_index.in_doubt()
        if workload.owners:
            return workload.owners.isdisjoint(in_doubt) and workload.owners.isdisjoint(self._cache.orphaning)
        if name := workload.labels.get(labels.NETWORK):
            networks = (network.metadata for network in self._cache.networks.items.values())
            return any(chain_label(network.name) == name and network.uid not in in_doubt for network in networks)
        if name := workload.labels.get(labels.CHAIN):
            labelled = (key for key in self._results if key[0] == namespace and chain_label(key[1]) == name)
            return self._is_decided((namespace, name)) or any(map(self._is_decided, labelled))
        return True

    def _is_decided(self, key: Key) -> bool:
        """The result of a deleted chain stays until the planner's next cycle, and does not count."""
        result, chain = self._results.get(key), self._cache.chains.items.get(key)
        return result is not None and chain is not None and result.source.metadata.uid == chain.metadata.uid
