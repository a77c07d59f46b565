"""What a picture of one network shows, before anything has a place."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise

from edgechain.api.chain import ServiceChain
from edgechain.api.conditions import PLACED
from edgechain.api.fields import Key
from edgechain.api.network import EdgeNetwork
from edgechain.api.placement import PlacementRecord
from edgechain.api.units import format_duration, format_rate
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
class Route:
    """The route of the chosen chain. One that runs nowhere has only its words."""

    title: str = ""
    story: str = ""
    hops: list[tuple[int, int]] = field(default_factory=list)
    stops: dict[int, list[str]] = field(default_factory=dict)
    """What happens at a site."""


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
    return Scene(network.name, summary, sites, links, _route(planner, network, chain) if chain else Route())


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


def _route(planner: Planner, network: Network, key: Key) -> Route:
    source, decision, name = planner.sources[key], planner.decisions[key], "/".join(key)
    assert isinstance(source, ServiceChain)
    if record := decision.placement:
        bound = "" if source.spec.max_latency is None else f" of {format_duration(source.spec.max_latency)}"
        title = f"{name} · {format_rate(source.spec.rate)} · {record.latency}{bound}"
        return _along(network, record, title, _story(record))
    # Of a cluster nothing is planned here, and the reason is the one that the operator gave.
    conditions = (*(source.status.conditions if decision.is_pending else ()), *decision.status(source).conditions)
    placed = next(c for c in conditions if c.type == PLACED and c.status != "True")
    title = f"{name} is not placed: {placed.reason}"
    if decision.previous:
        return _along(network, decision.previous, f"{title} · its previous placement is drawn", placed.message)
    return Route(title, placed.message)


def _numbered(record: PlacementRecord) -> dict[str, int]:
    """Each function's stage. Routes are recorded in order."""
    stages: dict[str, int] = {}
    for route in record.routes:
        stages[route.to] = stages.get(route.from_, 0) + 1
    return {function.name: stages.get(function.name, 1) for function in record.functions}


def _egress(record: PlacementRecord) -> str | None:
    return next((route.path[-1] for route in record.routes if route.to == "egress"), None)


def _story(record: PlacementRecord) -> str:
    stages, numbers = defaultdict(list), _numbered(record)
    for function in record.functions:
        stages[numbers[function.name]].append(f"{function.name} on {function.node}" + _on_gpu(function.variant))
    steps = [f"{number}. {' + '.join(members)}" for number, members in stages.items()]
    return " → ".join(filter(None, (record.ingress, *steps, _egress(record))))


def _on_gpu(variant: str) -> str:
    return " (GPU)" if variant == "gpu" else ""


def _along(network: Network, record: PlacementRecord, title: str, story: str) -> Route:
    """A previous placement may name sites that are gone."""
    index, numbers = network.index, _numbered(record)
    events = (
        (record.ingress, "ingress"),
        *((f.site, f"{numbers[f.name]}. {f.name}{_on_gpu(f.variant)}") for f in record.functions),
        (_egress(record), "egress"),
    )
    stops = defaultdict(list)
    for site, event in events:
        if site and site in index:
            stops[index[site]].append(event)
    hops = dict.fromkeys(hop for route in record.routes for hop in pairwise(route.path))
    return Route(title, story, [(index[a], index[b]) for a, b in hops if a in index and b in index], dict(stops))
