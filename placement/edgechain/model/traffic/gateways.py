"""Which node has each site's gateway, on the networks that steer traffic."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from dataclasses import dataclass

from edgechain.api.network import EdgeNetwork
from edgechain.model.cluster.names import instance_name
from edgechain.model.cluster.nodes import Node
from edgechain.model.cluster.pods import Requests, pod_requests
from edgechain.model.cluster.profile import Pod
from edgechain.model.cluster.snapshot import Snapshot
from edgechain.model.topology.network import Network
from edgechain.model.traffic import pod_templates

Graced = Collection[tuple[str, str]]
"""Each network and node where the node is not Ready, and is still waited for."""


@dataclass(frozen=True, slots=True)
class Gateway:
    """The gateway of one site, and the node that it is booked on."""

    network: str
    site: str
    instance: str
    node: str
    requests: Requests


class Gateways:
    """The gateways of all networks.

    Each site with a Ready node has one, which stays on its node unless that is cordoned, lost or no longer at the site.
    """

    def __init__(self, pods_on: Callable[[str], Sequence[Pod]]) -> None:
        self._pods_on = pods_on
        self._by_site: dict[tuple[str, int], Gateway] = {}
        self._by_node: dict[str, list[Gateway]] = defaultdict(list)

    def __iter__(self) -> Iterator[Gateway]:
        return (self._by_site[site] for site in sorted(self._by_site))

    def on(self, node: str) -> Sequence[Gateway]:
        return self._by_node.get(node, ())

    def foreign_requests(self, node: Node, *, is_in_grace: bool = False) -> dict[str, int]:
        """What a node's gateways take, together with its pods that are no instance's.

        That is never so much that the instances that run there would not fit, since Kubernetes evicts no pod for what
        others ask. Within the node's grace period they fit even if it has shrunk, so an amount may be negative.
        """
        total, running = Counter[str](), Counter[str]()
        gateways = {gateway.instance: gateway.requests for gateway in self.on(node.name)}
        for requests in gateways.values():
            total.update(requests)
        for pod in self._pods_on(node.name):
            if not pod.instance:
                total.update(pod.requests)
            elif not pod.is_terminating and pod.instance not in gateways:
                running.update(pod.requests)
        for resource, amount in running.items():
            left = node.allocatable.get(resource, 0) - amount
            total[resource] = min(total[resource], left if is_in_grace else max(left, 0))
        return {resource: amount for resource, amount in total.items() if amount}

    def restore(self, snapshot: Snapshot, networks: Iterable[Network], graced: Graced) -> None:
        """Choose all of them, starting from those that the networks' status records."""
        for network in networks:
            source = snapshot.networks[network.name]
            assert isinstance(source, EdgeNetwork)
            recorded = {gateway.site: gateway.node for gateway in source.status.gateways or ()}
            for site, name in enumerate(network.sites) if network.spec.traffic else ():
                self.choose(network, site, graced, recorded.get(name))

    def choose(self, network: Network, site: int, graced: Graced, recorded: str | None = None) -> set[str]:
        """Choose the node of one site's gateway again. Returns the nodes that have gained or lost it."""
        if not (traffic := network.spec.traffic):
            return set()
        if old := self._by_site.pop((network.name, site), None):
            self._by_node[old.node].remove(old)
            recorded = old.node
        site_name = network.sites[site]
        name = instance_name(f"gateway-{re.sub('[^a-z0-9]+', '-', site_name.lower())}", network.name, site_name)
        requests = pod_requests(pod_templates.gateway_template(traffic)["spec"])
        candidates = [
            node
            for node in (network.hosts.nodes[host] for host in network.hosts_at[site])
            if (node.ready and node.name not in network.kept_sites)
            or (node.name == recorded and (node.ready or (network.name, node.name) in graced))
        ]
        best = min(candidates, key=lambda node: self._rank(node, name, requests, recorded), default=None)
        if best:
            self._by_site[network.name, site] = Gateway(network.name, site_name, name, best.name, requests)
            self._by_node[best.name].append(self._by_site[network.name, site])
        return ({old.node} if old else set()) ^ ({best.name} if best else set())

    def _rank(self, node: Node, name: str, requests: Requests, recorded: str | None) -> tuple[object, ...]:
        pods = self._pods_on(node.name)
        running, taken = {pod.instance for pod in pods}, Counter(requests)
        for others in (
            *(pod.requests for pod in pods),
            *(g.requests for g in self.on(node.name) if g.instance not in running),
        ):
            taken.update(others)
        is_full = any(taken[resource] > node.allocatable.get(resource, 0) for resource in requests)
        return node.cordoned, node.name != recorded, name not in running, is_full, bool(node.taints), node.name
