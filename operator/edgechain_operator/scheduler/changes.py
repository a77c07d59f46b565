"""Collects what the planner must hear of, out of all that changes in the cache."""

import asyncio
import time
from dataclasses import dataclass, field

from edgechain.api.chain import PlacementRecord, ServiceChain
from edgechain.api.fields import Key, Resource
from edgechain.api.network import EdgeNetwork
from edgechain.model.cluster.pods import Pod
from edgechain.model.cluster.snapshot import Invalid, Snapshot
from edgechain.planning.state.node_exceptions import NodeExceptions
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import PodView
from edgechain_operator.health.node_monitor import NodeMonitor
from edgechain_operator.health.readiness import Readiness

_QUIET = 0.02
_LONGEST_GATHERING = 1.0
_PODS_GATHERING = 0.25


@dataclass(frozen=True, slots=True)
class Changes:
    """A copy, which the planner's thread can read while the cache moves on."""

    snapshot: Snapshot | None = None
    """Everything, if a network, function, node or priority class has changed, or the node exceptions have."""
    chains: dict[Key, ServiceChain | Invalid | None] = field(default_factory=dict)
    pods: dict[str, list[Pod]] = field(default_factory=dict)
    """All the pods of each node where some have changed."""
    completed_moves: dict[Key, PlacementRecord] = field(default_factory=dict)
    """The chains whose move is over, each with the placement that has taken over."""
    node_exceptions: NodeExceptions = field(default_factory=NodeExceptions)
    rebalance: frozenset[str] = frozenset()
    """The networks whose turn it is."""


def same_spec(one: Resource | Invalid | None, other: Resource | Invalid | None) -> bool:
    if one is None or other is None:
        return False
    return (one.metadata.uid, one.metadata.generation) == (other.metadata.uid, other.metadata.generation)


def _measurements(network: EdgeNetwork | Invalid | None) -> object:
    return network.spec_in_use().links if isinstance(network, EdgeNetwork) else None


class ChangeLog:
    def __init__(self, cache: Cache, node_monitor: NodeMonitor, health: Readiness) -> None:
        self._cache, self._node_monitor, self._health = cache, node_monitor, health
        self._everything = True
        self._chains: dict[Key, None] = {}
        self._nodes: set[str] = set()
        self._completed_moves: dict[Key, None] = {}
        self._rebalance: set[str] = set()
        self._arrivals = 0
        self._any = asyncio.Event()
        self._any.set()
        cache.networks.listeners.append(self._on_network)
        cache.functions.listeners.append(self._on_resource)
        cache.nodes.listeners.append(lambda *_: self.request_rebuild())
        cache.priorities.listeners.append(lambda *_: self.request_rebuild())
        cache.chains.listeners.append(self._on_chain)
        cache.pods.listeners.append(self._on_pod)
        node_monitor.listeners.append(self.request_rebuild)
        health.listeners.append(self._on_health)

    def request_rebuild(self) -> None:
        self._everything = True
        self._arrivals += 1
        self._any.set()

    def has_pending(self) -> bool:
        """Whether something has come since the last `take` that may need deciding. Any thread may ask."""
        return self._everything or bool(self._chains)

    async def rebalance(self, network: EdgeNetwork) -> None:
        self._rebalance.add(network.metadata.name)
        self._any.set()

    async def wait(self) -> None:
        """Until something has changed, and the rest of the same `kubectl apply` has had a moment to follow.

        Pods come and go all the time, so news of them alone is gathered for longer.
        """
        await self._any.wait()
        start = time.monotonic()
        while time.monotonic() - start < (_LONGEST_GATHERING if self.has_pending() else _PODS_GATHERING):
            seen = self._arrivals
            await asyncio.sleep(_QUIET)
            if seen == self._arrivals and self.has_pending():
                return

    def take(self) -> Changes:
        cache = self._cache
        self._node_monitor.review()  # a node must never be seen as not Ready without its grace
        moving = cache.chains.items if self._everything else self._completed_moves
        completed_moves = {key: placement for key in moving if (placement := self._completed_move(key))}
        common = completed_moves, self._node_monitor.node_exceptions, frozenset(self._rebalance)
        if self._everything:
            changes = Changes(self._snapshot(), {}, {}, *common)
        else:
            chains = {key: cache.chains.items.get(key) for key in self._chains}
            pods = {node: [pod.load for pod in cache.pods_by_node[node].values() if pod.load] for node in self._nodes}
            changes = Changes(None, chains, pods, *common)
        self._everything, self._chains, self._nodes = False, {}, set()
        self._completed_moves, self._rebalance = {}, set()
        self._any.clear()
        return changes

    def _snapshot(self) -> Snapshot:
        cache = self._cache
        by_age = sorted(cache.chains.items.items(), key=lambda item: item[1].metadata.creation_timestamp)
        return Snapshot(
            networks={name: network for (_, name), network in cache.networks.items.items()},
            functions=dict(cache.functions.items),
            chains=dict(by_age),
            nodes={name: view.node for (_, name), view in cache.nodes.items.items()},
            pods={key: pod.load for key, pod in cache.pods.items.items() if pod.load},
            priorities={name: view.value for (_, name), view in cache.priorities.items.items()},
            non_preempting={name for (_, name), view in cache.priorities.items.items() if not view.preempts},
        )

    def _completed_move(self, key: Key) -> PlacementRecord | None:
        chain = self._cache.chains.items.get(key)
        return chain.status.placement if chain and self._health.move_is_over(key, chain.status) else None

    def _on_health(self, key: Key) -> None:
        if not self._everything and self._completed_move(key):
            self._completed_moves[key] = None
            self._any.set()

    def _on_network(self, _: Key, old: EdgeNetwork | Invalid | None, new: EdgeNetwork | Invalid | None) -> None:
        if not same_spec(old, new) or _measurements(old) != _measurements(new):
            self.request_rebuild()

    def _on_resource(self, _: Key, old: Resource | Invalid | None, new: Resource | Invalid | None) -> None:
        if not same_spec(old, new):
            self.request_rebuild()

    def _on_chain(self, key: Key, old: Resource | Invalid | None, new: Resource | Invalid | None) -> None:
        self._on_health(key)
        if not same_spec(old, new):
            if not self._everything:  # a standby never takes, and must not collect for ever
                self._chains[key] = None
            self._arrivals += 1
            self._any.set()

    def _on_pod(self, _: Key, old: PodView | None, new: PodView | None) -> None:
        before, after = old and old.load, new and new.load
        if before != after and not self._everything:
            self._nodes.update(pod.node for pod in (before, after) if pod)
            self._any.set()
