"""Keeps a PodDisruptionBudget on each instance and gateway, and lifts it once a drain has waited long enough."""

import time

from edgechain.api.fields import Key, Resource
from edgechain.model.cluster.snapshot import Invalid
from edgechain_operator.cache import kinds
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import NodeView, PodView
from edgechain_operator.health.drains import DrainMonitor
from edgechain_operator.kube.client import Object
from edgechain_operator.kube.workqueue import WorkQueue
from edgechain_operator.reconcilers import manifests
from edgechain_operator.reconcilers.apply import Applier
from edgechain_operator.scheduler.changes import same_spec
from edgechain_operator.traffic.switchover import Switchover

_GATEWAY_RECHECK = 5
"""On a cordoned node, a gateway's budget lasts only while chains pass it."""


class BudgetReconciler:
    """A budget belongs to its Deployment, so it goes with that."""

    def __init__(self, applier: Applier, cache: Cache, drains: DrainMonitor, switchover: Switchover) -> None:
        self.queue = WorkQueue("budget", self._reconcile)
        self._applier, self._cache, self._drains, self._switchover = applier, cache, drains, switchover

    def known(self) -> list[Key]:
        return [*self._cache.deployments.items, *self._cache.budgets.items]

    def on_network(self, _: Key, old: Resource | Invalid | None, new: Resource | Invalid | None) -> None:
        for key in self.known() if not same_spec(old, new) else ():
            self.queue.add(key)

    def on_node(self, key: Key, old: NodeView | None, new: NodeView | None) -> None:
        if bool(old and old.node.cordoned) != bool(new and new.node.cordoned):
            for pod in self._cache.pods_by_node[key[1]].items():
                self.on_pod(*pod, None)

    def on_pod(self, key: Key, old: PodView | None, new: PodView | None) -> None:
        for instance in self._cache.pods_by_instance.groups(key, old, new):
            self.queue.add(instance)

    async def _reconcile(self, key: Key) -> None:
        deployment = self._cache.deployments.items.get(key)
        if not deployment or deployment.leaving:
            return
        if not deployment.owners or not (spec := self._spec(key)):
            await self._applier.delete(self._cache.budgets, key)
            return
        owner = {"apiVersion": kinds.DEPLOYMENT.api_version, "kind": kinds.DEPLOYMENT.name, "name": key[1]}
        meta = manifests.Meta([owner | {"uid": deployment.uid}], manifests.labels_of(key[1]))
        await self._applier.apply(self._cache.budgets, key, meta, spec)

    def _spec(self, key: Key) -> Object | None:
        gateways, serving = self._switchover.gateway_index, next(iter(self._drains.ready_pods(key)), None)
        gateway = gateways.of_instance(key)
        records = (r for chain in self._cache.chains_by_instance[key].values() for r in chain.status.placements.records)
        uses = (record.network for record in records if any(f.instance == key[1] for f in record.functions))
        network = gateways.owner(gateway).name if gateway else next(uses, None)
        if not self._drains.has_budgets(network):
            return None
        if serving and serving.load and (end := self._drains.budget_ends(network, serving.load.node)):
            left = end - time.time()
            if left <= 0 or (gateway and not self._switchover.table_sync.chains_at(gateway)):
                return None
            self.queue.add_after(key, min(left, _GATEWAY_RECHECK) if gateway else left)
        return manifests.budget_spec(key[1], serving.template_hash if serving and gateway else "")
