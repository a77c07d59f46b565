"""What a picture of one network shows, before anything has a place."""

from collections.abc import Iterator
from dataclasses import dataclass

from edgechain.api.chain import ServiceChain
from edgechain.api.fields import Key
from edgechain.api.network import EdgeNetwork
from edgechain.api.units import format_rate
from edgechain.cli.drawing.route import Route, route_of
from edgechain.cli.output import count
from edgechain.model.cluster.pods import is_gpu
from edgechain.model.topology.network import Network
from edgechain.planning.network_status import link_usage, site_usage
from edgechain.planning.planner import Planner


@dataclass(frozen=True, slots=True)
class Site:
    """What the picture says of one site."""

    name: str
    nodes: int
    usable_nodes: int
    """Ready, and not cordoned."""
    gpus: int
    used_gpus: int
    instances: int
    free_cpu: str


@dataclass(frozen=True, slots=True)
class Link:
    """What the picture says of one link."""

    ends: tuple[int, int]
    latency: int
    bandwidth: int | None
    booked: str | None
    """In the busier direction. None if nothing is."""
    percent: int | None
    is_down: bool


@dataclass(frozen=True, slots=True)
class Scene:
    """The sites, the links and the route that one picture shows."""

    name: str
    summary: str
    sites: list[Site]
    links: list[Link]
    route: Route


def scene_of(planner: Planner, declared: EdgeNetwork, chain: Key | None) -> Scene:
    network = planner.resolver.networks[declared.metadata.name]
    sites, links = list(_sites(planner, network)), list(_links(planner, network, declared))
    decisions = [
        planner.decisions[key]
        for key, source in planner.sources.items()
        if isinstance(source, ServiceChain) and source.spec.network == network.name
    ]
    down, gpus = sum(link.is_down for link in links), sum(site.gpus for site in sites)
    parts = (
        count(len(sites), "site"),
        count(len(links), "link") + (f", {down:,} down" if down else ""),
        count(sum(site.nodes for site in sites), "node"),
        gpus and f"{sum(site.used_gpus for site in sites):,} of {count(gpus, 'GPU')} in use",
        decisions and f"{sum(bool(d.placement) for d in decisions):,} of {count(len(decisions), 'chain')} placed",
    )
    summary = " · ".join(part for part in parts if isinstance(part, str))
    return Scene(network.name, summary, sites, links, route_of(planner, network, chain) if chain else Route())


def _sites(planner: Planner, network: Network) -> Iterator[Site]:
    ledger, nodes = planner.ledger, network.hosts.nodes
    for status, hosts in zip(site_usage(ledger, network), network.hosts_at, strict=True):
        gpus = [
            (amount, max(int(ledger.nodes.free(resource)[host]), 0))
            for host in hosts
            for resource, amount in nodes[host].allocatable.items()
            if is_gpu(resource)
        ]
        yield Site(
            name=status.name,
            nodes=len(hosts),
            usable_nodes=sum(nodes[host].ready and not nodes[host].cordoned for host in hosts),
            gpus=sum(amount for amount, _ in gpus),
            used_gpus=sum(amount - free for amount, free in gpus),
            instances=int(ledger.load(network).instances[hosts].sum()),
            free_cpu=status.free_cpu,
        )


def _links(planner: Planner, network: Network, declared: EdgeNetwork) -> Iterator[Link]:
    in_use = {(link.from_, link.to): link for link in network.spec.links}
    for link, status in zip(declared.spec.links, link_usage(planner.ledger, network, declared.spec.links), strict=True):
        yield Link(
            ends=(network.index[link.from_], network.index[link.to]),
            latency=in_use.get((link.from_, link.to), link).latency,
            bandwidth=link.bandwidth,
            booked=None if status.booked == format_rate(0) else status.booked,
            percent=status.booked_percent,
            is_down=(link.from_, link.to) not in in_use,
        )
