"""What is booked at sites and on links, beside what they have."""

from collections import Counter
from collections.abc import Iterator

import numpy as np
from prometheus_client.core import Metric

from edgechain.model.arrays import UNLIMITED
from edgechain.model.topology.network import NO_SITE
from edgechain_operator.metrics.families import BITS_PER_BYTE, MILLICORES, Labels, gauge
from edgechain_operator.metrics.ledger_sample import LedgerSample

_SITE = ("network", "site")
_LINK = ("network", "from", "to")


def capacity(sample: LedgerSample) -> Iterator[Metric]:
    yield from _cpu(sample)
    yield from _gpus(sample)
    yield from _tables(sample)
    yield from _links(sample)


def _by_site(sample: LedgerSample, resource: str) -> tuple[Counter[Labels], Counter[Labels]]:
    """Booked and allocatable, on the nodes that could take a pod. Other people's pods count as booked."""
    booked, allocatable = Counter[Labels](), Counter[Labels]()
    for network in (load.network for load in sample.loads.values()):
        for node, site, free in zip(
            sample.nodes, network.site_of.tolist(), sample.free[resource].tolist(), strict=True
        ):
            offered = node.allocatable.get(resource, 0)
            if site != NO_SITE and node.ready and not node.cordoned and (offered or free):
                booked[network.name, network.sites[site]] += offered - free
                allocatable[network.name, network.sites[site]] += offered
    return booked, allocatable


def _cpu(sample: LedgerSample) -> Iterator[Metric]:
    booked, allocatable = _by_site(sample, "cpu")
    yield gauge("site_booked_cpu_cores", "CPU that instances and all other pods request.", _SITE, booked, MILLICORES)
    yield gauge("site_allocatable_cpu_cores", "CPU of Ready, uncordoned nodes.", _SITE, allocatable, MILLICORES)


def _gpus(sample: LedgerSample) -> Iterator[Metric]:
    booked: dict[Labels, int] = {}
    allocatable: dict[Labels, int] = {}
    for resource in sorted(sample.free.keys() - {"cpu"}):
        for series, amounts in zip((booked, allocatable), _by_site(sample, resource), strict=True):
            series.update({(*site, resource): amount for site, amount in amounts.items()})
    labels = (*_SITE, "resource")
    yield gauge("site_booked_gpus", "GPUs that instances and all other pods request.", labels, booked)
    yield gauge("site_allocatable_gpus", "GPUs of Ready, uncordoned nodes.", labels, allocatable)


def _tables(sample: LedgerSample) -> Iterator[Metric]:
    booked, size = {}, {}
    for load in sample.loads.values():
        network = load.network
        for site in np.flatnonzero(network.table_size < UNLIMITED).tolist():
            series = network.name, network.sites[site]
            booked[series], size[series] = load.rules.item(site), network.table_size.item(site)
    yield gauge("site_booked_forwarding_rules", "Rules that chains take in a limited switch table.", _SITE, booked)
    yield gauge("site_allocatable_forwarding_rules", "Size of a limited switch table.", _SITE, size)


def _links(sample: LedgerSample) -> Iterator[Metric]:
    """Idle links are left out: a large network has thousands."""
    booked, bandwidth = {}, {}
    for load in sample.loads.values():
        network = load.network
        for ends, arc in network.graph.index.items():
            if traffic := load.traffic.item(arc):
                series = network.name, *network.names(ends)
                booked[series] = traffic
                if network.bandwidth[arc] < UNLIMITED:
                    bandwidth[series] = network.bandwidth.item(arc)
    yield gauge(
        "link_booked_bytes_per_second", "Rate that routes book, in one direction.", _LINK, booked, BITS_PER_BYTE
    )
    yield gauge(
        "link_allocatable_bytes_per_second",
        "Rate that routes may book, in one direction.",
        _LINK,
        bandwidth,
        BITS_PER_BYTE,
    )
