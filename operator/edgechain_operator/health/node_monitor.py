"""Watches over what only time can decide: nodes within their grace period, and instances that do not start.

Grace periods run by this process's own clock, since a node's may be wrong. So a restart begins them again, unless the
records show that one is over. It also forgets the back-off, and a node that had failed gets its next chance early.
"""

import asyncio
import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator, Mapping

from edgechain.api.chain import ServiceChain
from edgechain.api.fields import Key, Resource
from edgechain.api.network import EdgeNetwork
from edgechain.api.placement import FunctionRecord, PlacementRecord
from edgechain.api.upkeep import Repair
from edgechain.model.cluster.snapshot import Invalid
from edgechain.planning.state.backoff import Backoff
from edgechain.planning.state.node_exceptions import NodeExceptions, PathFailure, StartFailure
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import NodeView, NotReadyCause, PodView
from edgechain_operator.health import start_failures

log = logging.getLogger(__name__)

_DEFAULTS = Repair()
_GATHERING = 0.1
"""A burst of events is reviewed once."""


def _valid_records(chains: Iterable[ServiceChain | Invalid]) -> Iterator[PlacementRecord]:
    return (path.placement for chain in chains for path in chain.status.placements if path.placement)


class NodeMonitor:
    """Keeps the timers of grace periods and start failures, and turns them into the planner's `NodeExceptions`."""

    def __init__(self, cache: Cache) -> None:
        self.node_exceptions = NodeExceptions()
        self.failed: dict[Key, NotReadyCause] = {}
        """The instances that are given up while their node is set aside, each with the cause."""
        self.listeners: list[Callable[[set[str]], None]] = []
        """Called with the nodes whose exceptions have changed."""
        self.chain_listeners: list[Callable[[Key], None]] = []
        """Called with a chain whose path failure has changed."""
        self._cache = cache
        self._backoff = Backoff()
        self._down: dict[str, float] = {}
        """Since when, by node."""
        self._vacated: dict[str, float] = {}
        """When an instance's pod last left each node."""
        self._rejected_instances: set[Key] = set()
        self._refused: dict[Key, float] = {}
        """Since when the API server has refused an instance's objects or its pod."""
        self._refused_objects: set[Key] = set()
        self._outages: tuple[Mapping[Key, PathFailure], frozenset[str]] = {}, frozenset()
        self._has_reviewed = False
        self._timer: asyncio.TimerHandle | None = None

    def settings(self, network: str | None) -> Repair:
        found = self._cache.networks.items.get(("", network or ""))
        return found.spec.repair if isinstance(found, EdgeNetwork) else _DEFAULTS

    def grace_ends(self, network: str | None, node: str) -> float | None:
        """None unless the node is down."""
        return self._down[node] + self.settings(network).node_grace_period / 1e9 if node in self._down else None

    def set_outages(self, path_failures: Mapping[Key, PathFailure], lost_gateways: frozenset[str]) -> None:
        if (path_failures, lost_gateways) != self._outages:
            self._outages = path_failures, lost_gateways
            self.review()

    def review(self) -> None:
        """Bring the node exceptions up to date, and come back when they will next change by themselves."""
        if self._timer:
            self._timer.cancel()
            self._timer = None
        if not self._cache.synced.is_set():
            return
        if not self._has_reviewed:
            self._has_reviewed = True
            self._down |= dict.fromkeys(filter(self._was_given_up, self._down), -math.inf)
        now = time.time()
        graces = {
            (name, n): self.grace_ends(name, n) or 0 for _, name in self._cache.networks.items for n in self._down
        }
        faults, refusals = list(self._faults(now)), dict(self._refusals())
        for since, start_failure, not_ready, timeout in faults:
            if since <= now and start_failure.instance not in self.failed:
                log.warning(
                    "%s cannot start %s: %s", start_failure.node, "/".join(start_failure.instance), start_failure.cause
                )
                self._backoff = self._backoff.with_failure(start_failure, timeout, now)
                self.failed[start_failure.instance] = not_ready
        start_failures = self._backoff.in_force(now)
        self.failed = {start_failure.instance: self.failed[start_failure.instance] for start_failure in start_failures}
        times = (*graces.values(), *start_failures.values(), *(fault[0] for fault in faults), *refusals.values())
        self._review_at(min((moment for moment in times if moment > now), default=math.inf))

        present = NodeExceptions(
            frozenset(pair for pair, end in graces.items() if end > now),
            frozenset(start_failures),
            self._backoff.strikes(now),
            frozenset(instance for instance, since in refusals.items() if since <= now),
            *self._outages,
        )
        if present != (before := self.node_exceptions):
            self.node_exceptions, uses = present, map(self._use, present.refused ^ before.refused)
            nodes = present.differing_nodes(before) | {function.node for _, function in filter(None, uses)}
            for listener in self.listeners:
                listener(nodes)
            for key in {**before.path_failures, **present.path_failures}:
                if before.path_failures.get(key) != present.path_failures.get(key):
                    for on_chain in self.chain_listeners:
                        on_chain(key)

    def _was_given_up(self, node: str) -> bool:
        """Whether the stored placements have left a node, or could not."""
        chains = self._cache.chains_by_node[node].values()
        return bool(chains) and all(f.node != node for record in _valid_records(chains) for f in record.functions)

    def _refusals(self) -> Iterator[tuple[Key, float]]:
        """Each instance that admission refuses, with the time from which that counts."""
        for instance, since in self._refused.items():
            if (use := self._use(instance)) and not any(
                p.ready for p in self._cache.pods_by_instance[instance].values()
            ):
                yield instance, since + self.settings(use[0].network).pod_timeout / 1e9

    def _review_soon(self) -> None:
        self._review_at(time.time() + _GATHERING)

    def _review_at(self, moment: float) -> None:
        if moment < math.inf:
            loop = asyncio.get_running_loop()
            when = loop.time() + max(moment - time.time(), 0)
            if not self._timer or when < self._timer.when():
                if self._timer:
                    self._timer.cancel()
                self._timer = loop.call_at(when, self.review)

    def _faults(self, now: float) -> Iterator[tuple[float, StartFailure, NotReadyCause, float]]:
        """Each with the time from which it counts, and its network's timeout."""
        strikes = self._backoff.strikes(now)
        for instance in self._rejected_instances:
            if not (use := self._use(instance)) or use[1].node in self._down:
                continue
            record, function = use
            name, node = function.function or function.name, function.node
            timeout = self.settings(record.network).pod_timeout / 1e9
            in_the_way = any(pod.is_departing for pod in self._cache.pods_by_node[node].values())
            room_since = math.inf if in_the_way else self._vacated.get(node, 0)
            pods, earlier = (
                self._cache.pods_by_instance[instance],
                strikes.get((instance[0], name, function.variant, node), 0),
            )
            if found := start_failures.node_fault_time(pods.values(), timeout, room_since, earlier):
                since, not_ready = found
                yield since, StartFailure(instance, name, function.variant, node, not_ready.message), not_ready, timeout

    def _use(self, instance: Key) -> tuple[PlacementRecord, FunctionRecord] | None:
        """A use of an instance in a valid placement. A node that refuses any other instance is not at fault."""
        records = _valid_records(self._cache.chains_by_instance[instance].values())
        return next(((record, f) for record in records for f in record.functions if f.instance == instance[1]), None)

    def on_network(self, *_: object) -> None:
        self._review_soon()

    def on_chain(self, *_: object) -> None:
        if self._rejected_instances or self._refused:
            self._review_soon()

    def on_function(self, key: Key, old: Resource | Invalid | None, new: Resource | Invalid | None) -> None:
        if old and not (new and new.metadata.generation == old.metadata.generation):
            self._backoff = self._backoff.without(key)
            self._review_soon()

    def on_refusal(self, instance: Key, *, is_refused: bool) -> None:
        """Of its Deployment or its Service."""
        (self._refused_objects.add if is_refused else self._refused_objects.discard)(instance)
        self.on_deployment(instance)

    def on_deployment(self, key: Key, *_: object) -> None:
        deployment = self._cache.deployments.items.get(key)
        if key in self._refused_objects or (deployment and deployment.not_ready):
            self._refused.setdefault(key, time.time())
            self._review_soon()
        elif self._refused.pop(key, None):
            self._review_soon()

    def on_node(self, key: Key, _: NodeView | None, new: NodeView | None) -> None:
        node = key[1]
        if new and new.is_down:
            self._down.setdefault(node, time.time())
        else:
            self._down.pop(node, None)
        if not new:
            self._vacated.pop(node, None)
        self._review_soon()

    def on_pod(self, key: Key, old: PodView | None, new: PodView | None) -> None:
        if old and old.load and old.load.instance and not (new and new.load):
            self._vacated[old.load.node] = time.time()
        for instance in self._cache.pods_by_instance.groups(key, old, new):
            self._rejected_instances.discard(instance)
            if any(map(start_failures.may_be_node_fault, self._cache.pods_by_instance[instance].values())):
                self._rejected_instances.add(instance)
        if self._rejected_instances:
            self._review_soon()
