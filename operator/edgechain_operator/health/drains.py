"""How long PodDisruptionBudgets hold up the drain of each node, and what a chain says about that."""

import time
from collections.abc import Iterator
from typing import Literal, NamedTuple

from edgechain.api.chain import ServiceChainStatus
from edgechain.api.conditions import BLOCKING_DRAIN, Condition, DrainReason
from edgechain.api.fields import Key
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import NodeView, PodView
from edgechain_operator.health.node_monitor import NodeMonitor
from edgechain_operator.kube.client import timestamp
from edgechain_operator.traffic.switchover import Switchover


class _Blocker(NamedTuple):
    """A pod on a node that is being drained."""

    until: float
    title: str
    node: str
    has_successor: bool


class DrainMonitor:
    """Times each cordon, by this process's own clock."""

    def __init__(self, cache: Cache, node_monitor: NodeMonitor, switchover: Switchover) -> None:
        self._cache, self._settings, self._switchover = cache, node_monitor.settings, switchover
        self._cordoned: dict[str, float] = {}

    def on_node(self, key: Key, _: NodeView | None, new: NodeView | None) -> None:
        if new and new.node.cordoned:
            self._cordoned.setdefault(key[1], time.time())
        else:
            self._cordoned.pop(key[1], None)

    def has_budgets(self, network: str | None) -> bool:
        return self._settings(network).drain_seconds > 0

    def budget_ends(self, network: str | None, node: str) -> float | None:
        """None unless the node is cordoned."""
        return self._cordoned[node] + self._settings(network).drain_seconds if node in self._cordoned else None

    def ready_pods(self, instance: Key) -> list[PodView]:
        """The oldest first. A gateway has two while it moves."""
        ready = (pod for pod in self._cache.pods_by_instance[instance].values() if pod.ready)
        return sorted(ready, key=lambda pod: (pod.created, pod.uid))

    def condition(self, chain: Key, status: ServiceChainStatus) -> tuple[Condition | None, float | None]:
        """BlockingDrain, if the chain has anything on a cordoned node, and the seconds until that changes by itself."""
        blockers, now = sorted(self._blockers(chain, status)) if self._cordoned else [], time.time()
        if not blockers:
            return None, None
        holding = [blocker for blocker in blockers if blocker.until > now]
        until, title, node, has_successor = min(holding or blockers, key=lambda blocker: blocker.has_successor)
        holds: Literal["True", "False"] = "True" if holding else "False"
        if not holding:
            reason, message = (
                DrainReason.BUDGET_LIFTED,
                f"drainTimeout has passed, so {title} may be evicted from {node}",
            )
        else:
            reason = DrainReason.SUCCESSOR_STARTING if has_successor else DrainReason.NO_SUCCESSOR
            cause = "its successor is Ready" if has_successor else "a successor can be placed"
            message = f"{title} holds up the drain of {node} until {cause}, or at the latest until {timestamp(until)}"
        found = Condition(
            type=BLOCKING_DRAIN,
            status=holds,
            reason=reason.value,
            message=message,
            observed_generation=status.observed_generation,
        )
        return found, holding[0].until - now if holding else None

    def _blockers(self, chain: Key, status: ServiceChainStatus) -> Iterator[_Blocker]:
        for path, record in ((one, record) for one in status.placements for record in one.records):
            if not self.has_budgets(record.network):
                continue
            for function in record.functions:
                if until := self.budget_ends(record.network, function.node):
                    yield _Blocker(until, function.name, function.node, path.placement is not None)
            for (namespace, _), gateway in self._switchover.gateways(chain, record):
                for replica in gateway.all_replicas:
                    for node in [
                        pod.load.node for pod in self.ready_pods((namespace, replica.instance))[:1] if pod.load
                    ]:
                        if until := self.budget_ends(record.network, node):
                            has_successor = any(other.node != node for other in gateway.all_replicas)
                            yield _Blocker(until, f"the gateway of {gateway.site}", node, has_successor)
