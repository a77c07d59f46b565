"""What a network has left and how it was last planned, as its status shows it."""

from collections.abc import Callable, Iterable, Sequence
from itertools import accumulate
from typing import TypeVar

from edgechain.api.network import EdgeNetworkStatus, Link, LinkStatus, RoundStatus, SiteStatus
from edgechain.api.units import format_amount, format_duration, format_rate
from edgechain.model.cluster.pods import is_gpu
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.topology.network import Network
from edgechain.planning.cycle import Cycle

_T = TypeVar("_T")

_SITES_BYTES = 64 * 1024
_LINKS_BYTES = 192 * 1024
"""The largest spec takes three quarters of the 1.5 MiB that etcd allows an object."""
_ENTRY_BYTES = 64
"""About what an entry takes besides its names."""


def site_usage(ledger: Ledger, network: Network) -> tuple[SiteStatus, ...]:
    nodes = network.hosts.nodes

    def free(resource: str, host: int) -> int:
        return max(int(ledger.nodes.free(resource)[host]), 0)

    usage = []
    for site, hosts in zip(network.sites, network.hosts_at, strict=True):
        usable = [host for host in hosts if nodes[host].ready and not nodes[host].cordoned]
        cpu = sum(free("cpu", host) for host in usable)
        gpus = sum(free(resource, host) for host in usable for resource in filter(is_gpu, nodes[host].allocatable))
        usage.append(SiteStatus(name=site, nodes=len(hosts), free_cpu=format_amount("cpu", cpu), free_gpus=gpus))
    return tuple(usage)


def link_usage(ledger: Ledger, network: Network, declared: Iterable[Link] | None = None) -> tuple[LinkStatus, ...]:
    """`declared` has the links that are down too, which the network is without."""
    traffic, usage = ledger.load(network).traffic, []
    for link in network.spec.links if declared is None else declared:
        arc = network.graph.index.get((network.index[link.from_], network.index[link.to]))
        booked = 0 if arc is None else int(max(traffic[arc], traffic[network.graph.reverse[arc]]))
        percent = -(-100 * booked // link.bandwidth) if link.bandwidth else None
        usage.append(LinkStatus(from_=link.from_, to=link.to, booked=format_rate(booked), booked_percent=percent))
    return tuple(usage)


def truncate(status: EdgeNetworkStatus, *, keep_links: bool) -> EdgeNetworkStatus:
    """With only as many sites and links as are cheap to store."""
    sites = _top_within_budget(status.sites, _SITES_BYTES, lambda site: len(site.name), lambda site: (site.nodes,))
    links = status.links
    if not keep_links:
        links = _top_within_budget(links, _LINKS_BYTES, lambda link: len(link.from_) + len(link.to), _load)
    return listing_only(status, sites, links)


def listing_only(
    status: EdgeNetworkStatus, sites: tuple[SiteStatus, ...], links: tuple[LinkStatus, ...]
) -> EdgeNetworkStatus:
    """With these of its sites and links, and a count of the rest."""
    omitted_sites = (status.omitted_sites or 0) + len(status.sites) - len(sites)
    omitted_links = (status.omitted_links or 0) + len(status.links) - len(links)
    omitted = {"omitted_sites": omitted_sites or None, "omitted_links": omitted_links or None}
    return status.model_copy(update={"sites": sites, "links": links, **omitted})


def _load(link: LinkStatus) -> tuple[int, ...]:
    return link.booked_percent or 0, link.booked != format_rate(0)


def _top_within_budget(
    entries: Sequence[_T], budget: int, names: Callable[[_T], int], weight: Callable[[_T], tuple[int, ...]]
) -> tuple[_T, ...]:
    """The weightiest that fit, in their own order."""
    sizes = [_ENTRY_BYTES + names(entry) for entry in entries]
    if sum(sizes) <= budget:
        return tuple(entries)
    ranked = sorted(range(len(entries)), key=lambda index: weight(entries[index]), reverse=True)
    totals = accumulate(sizes[index] for index in ranked)
    return tuple(
        entries[index] for index in sorted(i for i, total in zip(ranked, totals, strict=True) if total <= budget)
    )


def round_status(ledger: Ledger, network: Network, cycle: Cycle) -> RoundStatus:
    """Of a round that has just ended. A bound for a restricted model is not valid for the real one, and is left out."""
    bound = cycle.outcome.bound if cycle.outcome.bound and not cycle.outcome.bound.restriction else None
    return RoundStatus(
        algorithm=cycle.algorithm,
        duration=format_duration(round(cycle.seconds * 1e6) * 1000),
        placed=cycle.placed,
        objective=cycle.objective.name.value,
        value=round(cycle.objective.total(ledger, network), 6),
        gap=round(bound.gap, 6) if bound else None,
        gap_of=bound.measure if bound else None,
    )
