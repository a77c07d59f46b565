"""Tells the ledger what pods take from each node beyond the instances that it has booked.

That is all of someone else's pod. Of a pod that is labelled as an instance's, it is the *excess* over the booking: all
of it while a released instance terminates, and a part if admission added to its requests. Excess keeps newcomers away,
but never invalidates a placement, or a chain would run from its own departing pod.

A gateway counts like someone else's pod from the moment that it has a node, and its own pod only in excess of that.
"""

from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from edgechain.model.cluster.pods import Pod, Requests
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.traffic.gateways import Gateway


class PodUsage:
    def __init__(self, ledger: Ledger, pods: Iterable[Pod], gateways: Iterable[Gateway] = ()) -> None:
        """Counts other people's pods. Call `recount` for the excess, once running instances are booked."""
        self._ledger = ledger
        self._index = ledger.nodes.hosts.index
        self._pods: dict[int, list[Pod]] = defaultdict(list)
        for pod in pods:
            if pod.node in self._index:
                self._pods[self._index[pod.node]].append(pod)
        self._gateways: dict[int, dict[str, Requests]] = defaultdict(dict)
        for gateway in gateways:
            self._gateways[self._index[gateway.node]][gateway.instance] = gateway.requests
            self._pods.setdefault(self._index[gateway.node], [])
        for host in self._pods:
            ledger.set_foreign_requests(host, self._foreign(host))

    def is_bound(self, namespace: str, instance: str, node: str) -> bool:
        """Whether an instance has a pod on a node."""
        pods = self._pods.get(self._index.get(node, -1), ())
        return any((pod.namespace, pod.instance) == (namespace, instance) for pod in pods)

    def replace(self, node: str, pods: Iterable[Pod]) -> tuple[bool, bool]:
        """Take a node's present pods. Returns whether room appeared, and whether others took room that is booked."""
        if node not in self._index:
            return False, False
        host, ledger = self._index[node], self._ledger
        before = self._foreign(host)
        self._pods[host] = list(pods)
        foreign, freed = self._foreign(host), self.recount([host])
        excess = Counter(ledger.foreign_requests(host)) - foreign
        return freed, any(ledger.nodes.free(resource)[host] + excess[resource] < 0 for resource in foreign - before)

    def recount(self, hosts: Iterable[int]) -> bool:
        """Count again where instances have come or gone. Returns whether room appeared."""
        freed = False
        for host in hosts:
            if host in self._pods:
                outside = self._foreign(host) + self._excess(host, self._pods[host])
                freed |= bool(Counter(self._ledger.foreign_requests(host)) - outside)
                self._ledger.set_foreign_requests(host, outside)
        return freed

    @contextmanager
    def without_departing(self) -> Iterator[bool]:
        """For a while, leave out the pods of instances that are no longer booked. Yields whether there are any."""
        hosts = [host for host, pods in self._pods.items() if any(self._is_departing(pod, host) for pod in pods)]
        for host in hosts:
            staying = (pod for pod in self._pods[host] if not self._is_departing(pod, host))
            self._ledger.set_foreign_requests(host, self._foreign(host) + self._excess(host, staying))
        try:
            yield bool(hosts)
        finally:
            self.recount(hosts)

    def _is_departing(self, pod: Pod, host: int) -> bool:
        return pod.instance is not None and not self._booked((pod.namespace, pod.instance), host)

    def _foreign(self, host: int) -> Counter[str]:
        total = sum(map(Counter, self._gateways.get(host, {}).values()), Counter[str]())
        for pod in self._pods[host]:
            if not pod.instance:
                total.update(pod.requests)
        return total

    def _excess(self, host: int, pods: Iterable[Pod]) -> Counter[str]:
        taken: dict[tuple[str, str], Counter[str]] = defaultdict(Counter)
        for pod in pods:
            if pod.instance:
                taken[pod.namespace, pod.instance].update(pod.requests)
        return sum((requests - Counter(self._booked(key, host)) for key, requests in taken.items()), Counter())

    def _booked(self, key: tuple[str, str], host: int) -> Requests:
        if requests := self._gateways.get(host, {}).get(key[1]):
            return requests
        if (instance := self._ledger.instances.named(*key)) and instance.slot.host == host:
            return instance.requests
        orphan, _ = self._ledger.orphans.get(key, (None, 0))
        return orphan.requests if orphan and orphan.host == host else {}
