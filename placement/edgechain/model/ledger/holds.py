"""Counts the recorded placements that keep running, though they are being left or are no longer valid."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import pairwise

from edgechain.api.chain import ServiceChain
from edgechain.api.placement import FunctionRecord, PlacementRecord
from edgechain.model.cluster.snapshot import Invalid
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.ledger.origins import Origins, recorded_requests
from edgechain.model.ledger.records import SlotFinder
from edgechain.model.resolver import Resolver
from edgechain.model.topology.network import Network
from edgechain.model.usage.booking import Booking
from edgechain.model.usage.footprint import Crossing, Footprint, OrphanInstance, heaviest


def hold(
    ledger: Ledger,
    resolver: Resolver,
    origins: Origins,
    owner: ServiceChain | Invalid,
    records: Sequence[PlacementRecord],
    *,
    beside: Booking | None = None,
    excused: Collection[str] = (),
) -> None:
    """Count whatever still exists of some placements of one chain. What a record leaves out is read from the spec.

    `beside` is the chain's booking. Traffic takes one or the other, so what both have (an instance, a crossing, a
    rule, the access queue) is counted once, by the booking.

    An instance is an orphan unless its function still has its variant, and its node has room for it and is eligible.
    The `excused` instances may stay on one that is not.
    """
    spec, namespace = owner.spec if isinstance(owner, ServiceChain) else None, owner.metadata.namespace
    declared = {entry.name: entry.function or entry.name for entry in spec.functions} if spec else {}
    networks = [resolver.networks.get(record.network or (spec.network if spec else "")) for record in records]
    network, finder = networks[0], SlotFinder(ledger)
    rates = {record.share or 0: record.rate or (spec.rate if spec else 0) for record in reversed(records)}

    kept = {one.name for one in map(ledger.instances.at, beside.footprint.slots if beside else ()) if one}
    uses: dict[tuple[str, str], list[tuple[PlacementRecord, FunctionRecord, bool]]] = defaultdict(list)
    for record, own in zip(records, networks, strict=True):
        for function in record.functions:
            if function.node in resolver.hosts.index and function.instance not in kept:
                uses[function.name, function.instance].append((record, function, own is network))

    slots, taken, carried, orphans = [], [], [], []
    for users in uses.values():
        record, function, is_here = users[0]
        host, rate = resolver.hosts.index[function.node], sum(rates[one.share or 0] for one, _, _ in users)
        key = namespace, function.function or declared.get(function.name, function.name)
        variant = resolver.variant(network, key, function.variant) if network and is_here else None
        requests = recorded_requests(function, variant, rate)
        joinable = finder.knows(namespace, function.instance) or (
            variant
            and (variant.eligible[host] or function.instance in excused)
            and (namespace, function.instance) not in ledger.orphans
            and finder.fits(host, requests)
        )
        origin = origins.read(variant, record, function, rate) if variant else None
        if variant and origin and joinable and (slot := finder.find(function.instance, variant, host, origin)):
            slots.append(slot)
            taken.append(requests)
            carried.append(rate)
        else:
            profile = variant.profile(rate) if variant else None
            orphans.append(OrphanInstance(function.instance, host, requests, profile))

    footprint = Footprint(
        network, sum(rates.values()), tuple(slots), (), (), None, spec.anti_affinity if spec else None
    )
    footprint = replace(footprint, orphans=tuple(orphans), requests=tuple(taken), rates=tuple(carried))
    if network:
        here = [record for record, own in zip(records, networks, strict=True) if own is network]
        footprint = _with_routes(footprint, network, here, rates, beside)
    ledger.hold(owner.metadata.key, footprint)
    finder.give_names()


def _with_routes(
    held: Footprint, network: Network, records: Sequence[PlacementRecord], rates: dict[int, int], beside: Booking | None
) -> Footprint:
    beside = beside if beside and beside.chain.network is network else None
    crossings: list[Crossing] = []
    for share, rate in rates.items():
        own = heaviest(_crossings(network, record, rate) for record in records if (record.share or 0) == share)
        crossings += _beyond(own, beside.crossings_of(share) if beside else ())
    passed = {site for record in records for route in record.routes for site in route.path}
    sites = {network.index[site] for site in passed if site in network.index}
    ingress = network.index.get(records[0].ingress)
    if beside:
        sites -= set(beside.footprint.sites)
        ingress = None if ingress == beside.footprint.ingress else ingress
    return replace(held, crossings=tuple(crossings), sites=tuple(sites), ingress=ingress)


def _crossings(network: Network, record: PlacementRecord, rate: int) -> Iterator[Crossing]:
    """On the links that are still there."""
    for route in record.routes:
        for ends in pairwise(network.index.get(site, -1) for site in route.path):
            if ends in network.graph.index:
                yield from ((network.graph.ends[arc], load) for arc, load in network.routing.demands(ends, rate))


def _beyond(held: Iterable[Crossing], booked: Iterable[Crossing]) -> Iterator[Crossing]:
    """The held crossings that are left when each of the booked ones has cancelled one."""
    shared = Counter(ends for ends, _ in booked)
    for ends, rate in held:
        shared[ends] -= 1
        if shared[ends] < 0:
            yield ends, rate
