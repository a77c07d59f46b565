"""Whether instances run, and so whether a chain is Ready and whether its move is over."""

import time
from collections.abc import Callable, Mapping

from edgechain.api.chain import FunctionRecord, PlacementRecord, ServiceChainStatus
from edgechain.api.conditions import Condition, ReadyReason
from edgechain.api.fields import Key, Metadata
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import Trouble
from edgechain_operator.health import conditions
from edgechain_operator.health.node_monitor import Vigil
from edgechain_operator.traffic.switchover import Steering


class Health:
    def __init__(self, cache: Cache, vigil: Vigil, refusals: Mapping[Key, Trouble], steering: Steering) -> None:
        """`refusals` has the instances whose objects the API server would not take."""
        self.listeners: list[Callable[[Key], None]] = []
        """Called with a chain whose health may have changed."""
        self._cache, self._vigil, self._refusals, self._steering = cache, vigil, refusals, steering
        steering.listeners.append(self._notify)
        cache.pods.listeners.append(lambda key, old, new: self.on_instances(*cache.pods_of.groups(key, old, new)))
        cache.deployments.listeners.append(lambda key, *_: self.on_instances(key))

    def on_instances(self, *instances: Key) -> None:
        for instance in instances:
            for chain in self._cache.users[instance] or self._steering.exchange.chains_at(instance):
                self._notify(chain)

    def _notify(self, chain: Key) -> None:
        for listener in self.listeners:
            listener(chain)

    def move_is_over(self, chain: Key, status: ServiceChainStatus) -> bool:
        """Whether a stored placement has taken over from the previous one. Nothing else ends a move.

        An instance that both have is no reason to wait, since the previous placement is no better off with it.
        """
        new, old = status.placement, status.previous_placement
        if not new or not old or not self._steering.has_switched(chain, new):
            return False
        kept = {function.instance for function in old.functions}
        return not any(self._trouble(chain[0], new, f) for f in new.functions if f.instance not in kept)

    def readiness(self, chain: Metadata, status: ServiceChainStatus) -> Condition:
        record, old = status.placement or status.previous_placement, status.placement and status.previous_placement
        if not record:
            return conditions.readiness([], status.observed_generation)
        leaving = self._troubles(chain.key, old) if old and not self._steering.obstacle(chain, old) else []
        obstacle = self._steering.obstacle(chain, record)
        return conditions.readiness(self._troubles(chain.key, record), status.observed_generation, leaving, obstacle)

    def patience(self, namespace: str, status: ServiceChainStatus) -> float | None:
        """In how many seconds a pod that is starting will have been Pending for too long."""
        record, now = status.placement or status.previous_placement, time.time()
        if not record:
            return None
        timeout = self._vigil.settings(record.network).pod_timeout / 1e9
        pods = (pod for f in record.functions for pod in self._cache.pods_of[namespace, f.instance].values())
        return min((left for pod in pods if pod.pending and (left := pod.created + timeout - now) > 0), default=None)

    def _troubles(self, chain: Key, record: PlacementRecord) -> conditions.Troubles:
        """Of its functions, and of the gateways that its packets pass."""
        members = [(chain[0], function) for function in record.functions]
        for (namespace, instance), gateway in self._steering.gateways(chain, record):
            where = {"instance": instance, "site": gateway.site, "node": gateway.node}
            members.append((namespace, FunctionRecord(name="the gateway", variant="cpu", **where)))
        return [(member, self._trouble(namespace, record, member)) for namespace, member in members]

    def _trouble(self, namespace: str, record: PlacementRecord, function: FunctionRecord) -> Trouble | None:
        instance, node, now = (namespace, function.instance), function.node, time.time()
        if ("", node) not in self._cache.nodes.items:
            return Trouble(ReadyReason.NODE_LOST, "the node is gone")
        if (end := self._vigil.grace_ends(record.network, node)) is not None:
            return conditions.outage(end, now)
        # After a refusal, whatever runs is not what the function now asks for.
        if trouble := self._vigil.failed.get(instance) or self._refusals.get(instance):
            return trouble
        deployment, timeout = (
            self._cache.deployments.items.get(instance),
            self._vigil.settings(record.network).pod_timeout,
        )
        pods = self._cache.pods_of[instance].values()
        return conditions.instance_trouble(node, pods, deployment.trouble if deployment else None, now - timeout / 1e9)
