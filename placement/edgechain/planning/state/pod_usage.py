"""Tells the ledger what pods take from each node beyond the instances that it has booked.

That is all of someone else's pod. Of a pod that is labelled as an instance's, it is the *excess* over the booking: all
of it while a released instance terminates, and a part if admission added to its requests. Excess keeps newcomers away,
but never invalidates a placement, or a chain would run from its own departing pod.

A gateway counts like someone else's pod from the moment that it has a node, and its own pod only in excess of that.
"""

from collections import Counter, defaultdict
from collections.abc import Container, Iterable, Iterator, Sequence
from contextlib import contextmanager

from edgechain.api.fields import Key
from edgechain.api.placement import FunctionRecord
from edgechain.model.cluster.pods import Requests
from edgechain.model.cluster.profile import Pod
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.traffic.gateways import Gateways


class PodUsage:
    """The pods and gateways on each node, and their share in the ledger."""

    def __init__(self, ledger: Ledger, pods: Iterable[Pod], shrunk: Container[str]) -> None:
        """Nothing is counted until `count` or `count_without_excess` is called. `shrunk` is the resolver's."""
        self._ledger, self._index, self._shrunk = ledger, ledger.nodes.hosts.index, shrunk
        self._pods: dict[str, list[Pod]] = defaultdict(list)
        for pod in pods:
            self._pods[pod.node].append(pod)
        self.gateways = Gateways(self.pods_on)

    def pods_on(self, node: str) -> Sequence[Pod]:
        return self._pods.get(node, ())

    def is_running(self, namespace: str, function: FunctionRecord) -> bool:
        """Whether an instance has a pod on its node, and that is not being deleted."""
        return any(True for _ in self._pods_of(namespace, function.instance, function.node))

    def is_ready(self, namespace: str, instance: str, node: str) -> bool:
        return any(pod.is_ready for pod in self._pods_of(namespace, instance, node))

    def _pods_of(self, namespace: str, instance: str, node: str) -> Iterator[Pod]:
        pods = self.pods_on(node)
        return (p for p in pods if p.instance == instance and p.namespace == namespace and not p.is_terminating)

    def foreign_requests(self, node: str) -> Requests:
        """What can make a placement on a node invalid."""
        found = self._ledger.nodes.hosts.get(node)
        return self.gateways.foreign_requests(found, is_in_grace=node in self._shrunk) if found else {}

    def replace(self, node: str, pods: Sequence[Pod]) -> bool:
        """Take a node's present pods, and count them. Returns whether others have taken room that is booked."""
        before = self.foreign_requests(node)
        self._pods.pop(node, None)
        self._pods |= {node: list(pods)} if pods else {}
        if (host := self._index.get(node)) is None:
            return False
        self.count_without_excess([node])
        after, free = self.foreign_requests(node), self._ledger.nodes.free
        grown = (resource for resource in {*before, *after} if after.get(resource, 0) > before.get(resource, 0))
        is_squeezed = any(free(resource)[host] < 0 for resource in grown)
        self.count([node])
        return is_squeezed

    def count(self, nodes: Iterable[str]) -> None:
        """Count these nodes again, as is needed wherever instances have come or gone."""
        for node in nodes:
            self._set(node, self.pods_on(node))

    def count_without_excess(self, nodes: Iterable[str]) -> None:
        """Count only what can make a running placement invalid."""
        for node in nodes:
            self._set(node, ())

    @contextmanager
    def without_departing(self) -> Iterator[bool]:
        """For a while, leave out the pods of instances that are no longer booked. Yields whether there are any."""
        nodes = [
            node for node, pods in self._pods.items() if node in self._index and any(map(self._is_departing, pods))
        ]
        for node in nodes:
            self._set(node, (pod for pod in self._pods[node] if not self._is_departing(pod)))
        try:
            yield bool(nodes)
        finally:
            self.count(nodes)

    def _set(self, node: str, in_excess: Iterable[Pod]) -> None:
        if (host := self._index.get(node)) is not None:
            total = self._excess(node, in_excess)
            total.update(self.foreign_requests(node))
            self._ledger.set_foreign_requests(host, total)
            self._ledger.set_foreign_pods(host, [pod.profile for pod in self.pods_on(node) if self._is_foreign(pod)])

    def _is_departing(self, pod: Pod) -> bool:
        return (pod.is_managed or pod.is_terminating) and not self._is_booked(pod)

    def _is_foreign(self, pod: Pod) -> bool:
        """A pod that only bears an instance's label, such as a copy that someone made, is there to stay."""
        return not (pod.is_managed or pod.is_terminating or self._is_booked(pod))

    def _is_booked(self, pod: Pod) -> bool:
        return bool(pod.instance and self._booked((pod.namespace, pod.instance), pod.node))

    def _excess(self, node: str, pods: Iterable[Pod]) -> Counter[str]:
        taken: dict[Key, Counter[str]] = defaultdict(Counter)
        for pod in pods:
            if pod.instance:
                taken[pod.namespace, pod.instance].update(pod.requests)
        return sum((requests - Counter(self._booked(key, node)) for key, requests in taken.items()), Counter())

    def _booked(self, key: Key, node: str) -> Requests:
        for gateway in self.gateways.on(node):
            if gateway.instance == key[1]:
                return gateway.requests
        host = self._index[node]
        if (instance := self._ledger.instances.named(*key)) and instance.slot.host == host:
            return instance.requests
        orphan, _ = self._ledger.orphans.get(key, (None, 0))
        return orphan.requests if orphan and orphan.host == host else {}
