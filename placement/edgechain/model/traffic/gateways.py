"""Which nodes have each site's gateway, on the networks that steer traffic."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from edgechain.api.network import EdgeNetwork
from edgechain.api.traffic import GatewayReplica, GatewayStatus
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
    """One replica of a site's gateway, and the node that it is booked on."""

    network: str
    site: str
    instance: str
    node: str
    requests: Requests


def _name(network: str, site: str, replica: int = 0) -> str:
    """The first replica's is also that of the gateway's Service."""
    stem = f"gateway-{re.sub('[^a-z0-9]+', '-', site.lower())}"
    return instance_name(stem, network, site, *([replica] if replica else []))


class Gateways:
    """The gateways of all networks.

    Each site with a Ready node has one. Its replicas are on different nodes, and each stays on its node unless that is
    cordoned, lost or no longer at the site. Only the last replica that runs is kept on a cordoned node.
    """

    def __init__(self, pods_on: Callable[[str], Sequence[Pod]]) -> None:
        self._pods_on = pods_on
        self._by_site: dict[tuple[str, int], list[Gateway]] = {}
        self._by_node: dict[str, list[Gateway]] = defaultdict(list)

    def __iter__(self) -> Iterator[Gateway]:
        return (replica for site in sorted(self._by_site) for replica in self._by_site[site])

    def statuses(self, network: str) -> tuple[GatewayStatus, ...]:
        """Those of one network, as its status records them."""
        found = []
        for replicas in (self._by_site[site] for site in sorted(self._by_site) if site[0] == network):
            first, name = replicas[0], _name(network, replicas[0].site)
            listed = tuple(GatewayReplica(instance=one.instance, node=one.node) for one in replicas)
            is_plain = [one.instance for one in replicas] == [name]
            found.append(
                GatewayStatus(site=first.site, instance=name, node=first.node, replicas=None if is_plain else listed)
            )
        return tuple(found)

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

    def restore(
        self, snapshot: Snapshot, networks: Iterable[Network], graced: Graced, lost: Collection[str] = ()
    ) -> None:
        """Choose all of them, starting from those that the networks' status records."""
        for network in networks:
            source = snapshot.networks[network.name]
            assert isinstance(source, EdgeNetwork)
            recorded = {
                _name(network.name, gateway.site): gateway.node
                for gateway in source.status.gateways or ()
                if not gateway.replicas
            }
            recorded |= {
                one.instance: one.node for gateway in source.status.gateways or () for one in gateway.replicas or ()
            }
            for site in range(len(network.sites)) if network.spec.traffic else ():
                self._choose(network, site, graced, lost, recorded)

    def choose(self, network: Network, site: int, graced: Graced, lost: Collection[str] = ()) -> set[str]:
        """Choose the nodes of one site's gateway again. Returns those that have gained or lost a replica.

        `lost` are the nodes whose gateway no longer answers. It leaves such a node only if the site has another.
        """
        old = self._by_site.pop((network.name, site), [])
        for replica in old:
            self._by_node[replica.node].remove(replica)
        new = self._choose(network, site, graced, lost, {replica.instance: replica.node for replica in old})
        return {replica.node for replica in (*old, *new) if (replica in old) != (replica in new)}

    def _choose(
        self, network: Network, site: int, graced: Graced, lost: Collection[str], recorded: Mapping[str, str]
    ) -> list[Gateway]:
        if not (traffic := network.spec.traffic):
            return []
        site_name, requests = network.sites[site], pod_requests(pod_templates.gateway_template(traffic)["spec"])
        names = [_name(network.name, site_name, replica) for replica in range(traffic.gateway_replicas or 1)]
        free = [network.hosts.nodes[host] for host in network.hosts_at[site]]

        def best(name: str) -> Node | None:
            own = recorded.get(name)
            candidates = (
                node
                for node in free
                if (node.ready and node.name not in network.kept_sites)
                or (node.name == own and (node.ready or (network.name, node.name) in graced))
            )
            return min(
                candidates,
                key=lambda node: (node.cordoned, node.name in lost, *self._rank(node, name, requests, own)),
                default=None,
            )

        def urgency(name: str) -> tuple[bool, bool]:
            node = best(name)
            return not node or node.cordoned or node.name != recorded.get(name), name not in recorded

        chosen: dict[str, Node] = {}
        for name in sorted(names, key=urgency) if len(names) > 1 else names:  # those that can stay go first
            if (node := best(name)) and not (node.cordoned and any(other.ready for other in chosen.values())):
                chosen[name] = node
                free.remove(node)
        replicas = [Gateway(network.name, site_name, n, chosen[n].name, requests) for n in names if n in chosen]
        self._by_site |= {(network.name, site): replicas} if replicas else {}
        for replica in replicas:
            self._by_node[replica.node].append(replica)
        return replicas

    def _rank(self, node: Node, name: str, requests: Requests, recorded: str | None) -> tuple[object, ...]:
        pods = self._pods_on(node.name)
        running, taken = {pod.instance for pod in pods}, Counter(requests)
        for others in (
            *(pod.requests for pod in pods),
            *(g.requests for g in self.on(node.name) if g.instance not in running),
        ):
            taken.update(others)
        is_full = any(taken[resource] > node.allocatable.get(resource, 0) for resource in requests)
        return node.name != recorded, name not in running, is_full, bool(node.taints), node.name
