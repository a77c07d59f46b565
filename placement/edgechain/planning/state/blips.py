"""Lets a running instance ride out a change of its node that Kubernetes would not evict it for.

A label that goes missing, a NoSchedule taint and a device that leaves `allocatable` are often over within seconds. Such
a *blip* closes the node to newcomers at once, and to what runs there only after the network's `nodeGracePeriod`.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection, Iterable, Iterator
from typing import NamedTuple

from edgechain.api.function import Processor
from edgechain.api.placement import FunctionRecord, Placements
from edgechain.model.cluster.nodes import Node
from edgechain.model.cluster.profile import Pod
from edgechain.model.constraints import filter_node
from edgechain.model.resolver import Resolver


class Resident(NamedTuple):
    """An instance or a gateway, as its record has it. A gateway has no function."""

    instance: str
    node: str
    network: str
    site: str
    function: tuple[str, str] | None = None
    processor: Processor = "cpu"


def residents(namespace: str, placements: Placements) -> Iterator[Resident]:
    for record in placements.records:
        for f in record.functions:
            yield Resident(
                f.instance, f.node, record.network or "", f.site, (namespace, f.function or f.name), f.variant
            )


Timers = dict[str, dict[str, tuple[Resident, float]]]
"""By node and instance: since when the node has not suited it. A timer that has run out stays until the node does."""


class Blips:
    """The grace periods of running instances. Without a clock there are none."""

    def __init__(self, resolver: Resolver, timers: Timers, clock: Callable[[], float] | None) -> None:
        self._resolver, self.timers, self._clock = resolver, timers, clock
        self._ends: dict[str, dict[str, float]] = {}
        """Of the timers that were running at their node's last review."""

    def covers(self, function: FunctionRecord) -> bool:
        return function.instance in self._ends.get(function.node, ())

    @property
    def seconds_until_expiry(self) -> float:
        first = min((end for ends in self._ends.values() for end in ends.values()), default=math.inf)
        return max(first - self._clock(), 0) if self._clock else math.inf

    def expired(self) -> list[str]:
        """The nodes that are due for a review, because a grace period there has ended."""
        now = self._clock() if self._clock else 0
        return [node for node, ends in self._ends.items() if min(ends.values()) <= now]

    def needs_review(self, resident: Resident) -> bool:
        """Whether a timer has to start or stop, after a change of what the instance's function asks of a node."""
        node, is_timed = (
            self._resolver.hosts.get(resident.node),
            resident.instance in self.timers.get(resident.node, ()),
        )
        return bool(self._clock and node and self._is_unsuitable(node, resident) != is_timed)

    def review(self, name: str, node: Node | None, pods: Iterable[Pod], recorded: Collection[Resident]) -> None:
        """Start and stop the timers of one node. The resolver sees the outcome once the node has been set again."""
        if not self._clock:
            return
        now, running = self._clock(), {pod.instance: pod for pod in pods if pod.instance and not pod.is_terminating}
        timers = {one: timer for one, timer in self.timers.pop(name, {}).items() if one in running}
        self._ends.pop(name, None)
        self._resolver.shrunk.pop(name, None)
        for network in self._resolver.networks.values():
            network.kept_sites.pop(name, None)
        if not node:
            return

        short = _shortfall(node, running.values())
        suited = set[str]()  # one record is enough: after a node has changed sites, an older one names the old site
        for resident in dict.fromkeys(recorded):
            pod = running.get(resident.instance)
            if pod and (self._is_unsuitable(node, resident) or (resident.function and short & pod.requests.keys())):
                timers.setdefault(resident.instance, (resident, now))
            else:
                suited.add(resident.instance)
        timers = {instance: timer for instance, timer in timers.items() if instance not in suited}
        self.timers |= {name: timers} if timers else {}
        for resident, since in timers.values():
            self._excuse(node, resident, since, now)
        if short and name in self._ends:
            self._resolver.shrunk[name] = sorted(short)

    def _is_unsuitable(self, node: Node, resident: Resident) -> bool:
        if not (network := self._resolver.networks.get(resident.network)):
            return False
        if network.site_for(node.labels) != network.index.get(resident.site):
            return True
        variant = resident.function and self._resolver.variant(network, resident.function, resident.processor)
        in_service = node if node.ready and not node.cordoned and not node.taints else node.recovered().uncordoned()
        return bool(variant and filter_node(variant, in_service))

    def _excuse(self, node: Node, resident: Resident, since: float, now: float) -> None:
        network = self._resolver.networks.get(resident.network)
        if not network or resident.site not in network.index:
            return
        if (end := since + network.spec.repair.node_grace_period / 1e9) > now:
            self._ends.setdefault(node.name, {})[resident.instance] = end
            if network.site_for(node.labels) != network.index[resident.site]:
                network.kept_sites[node.name] = network.index[resident.site]


def _shortfall(node: Node, pods: Iterable[Pod]) -> set[str]:
    taken = Counter[str]()
    for pod in pods:
        taken.update(pod.requests)
    return {resource for resource, amount in taken.items() if amount > node.allocatable.get(resource, 0)}
