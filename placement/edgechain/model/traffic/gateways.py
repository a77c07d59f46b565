"""Which node has each site's gateway, on the networks that steer traffic."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Iterable
from dataclasses import dataclass

from edgechain.api.network import EdgeNetwork
from edgechain.model.cluster.names import instance_name
from edgechain.model.cluster.nodes import Node
from edgechain.model.cluster.pods import Requests, pod_requests
from edgechain.model.cluster.snapshot import Snapshot
from edgechain.model.topology.network import Network
from edgechain.model.traffic import pod_templates


@dataclass(frozen=True, slots=True)
class Gateway:
    network: str
    site: str
    instance: str
    node: str
    requests: Requests


def gateways(
    snapshot: Snapshot, networks: Iterable[Network], graced: Collection[tuple[str, str]] = ()
) -> list[Gateway]:
    """One for each site with a Ready node. It stays where status records it, unless that node is cordoned or lost.

    `graced` has each network and node where the node is not Ready, and is still waited for.
    """
    steering = [(network, network.spec.traffic) for network in networks if network.spec.traffic]
    taken: dict[str, Counter[str]] = defaultdict(Counter)
    running: set[tuple[str | None, str]] = set()
    for pod in snapshot.pods.values() if steering else ():
        taken[pod.node].update(pod.requests)
        running.add((pod.instance, pod.node))

    def rank(node: Node, name: str, requests: Requests, recorded: str | None) -> tuple[object, ...]:
        is_full = any(taken[node.name][r] + amount > node.allocatable.get(r, 0) for r, amount in requests.items())
        is_new = node.name != recorded, (name, node.name) not in running
        return node.cordoned, is_new, is_full, bool(node.taints), node.name

    found = []
    for network, traffic in steering:
        source = snapshot.networks[network.name]
        assert isinstance(source, EdgeNetwork)
        recorded = {gateway.site: gateway.node for gateway in source.status.gateways or ()}
        requests = pod_requests(pod_templates.gateway_template(traffic)["spec"])
        for site, hosts in zip(network.sites, network.hosts_at, strict=True):
            name = instance_name(f"gateway-{re.sub('[^a-z0-9]+', '-', site.lower())}", network.name, site)
            candidates = [
                (rank(node, name, requests, recorded.get(site)), node.name)
                for node in (network.hosts.nodes[host] for host in hosts)
                if node.ready or (node.name == recorded.get(site) and (network.name, node.name) in graced)
            ]
            if candidates:
                _, node_name = min(candidates)
                taken[node_name].update(requests if (name, node_name) not in running else {})
                found.append(Gateway(network.name, site, name, node_name, requests))
    return found
