"""From a chain's courses to its part of each station's table, and from those parts to a table. Pure functions."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from edgechain.api.fields import Metadata
from edgechain.api.traffic import Router, Selector, Traffic
from edgechain_forwarder.table import Match, Peer, Pipe, Port, Role, Table
from edgechain_operator.cache.transforms import Endpoint
from edgechain_operator.traffic.service_path import Course, Station, Stop

GATEWAY_MAC = "02:ec:00:00:00:01"
"""As routers see it."""

_UP, _DOWN = 0, 1


@dataclass(frozen=True, slots=True)
class Wiring:
    """A course, and the pods that serve it now."""

    course: Course
    pods: Mapping[Station, Endpoint]
    """Without the stations that have none."""

    @property
    def is_whole(self) -> bool:
        return all(station in self.pods and self.pods[station].containers for station in self.course.stations)


@dataclass(frozen=True, slots=True)
class Section:
    """One chain's part of one station's table."""

    ports: tuple[Port, ...]
    pipes: tuple[Pipe, ...]
    wirings: tuple[Wiring, ...]
    """What it was made from, and so what a forwarder that has programmed it is ready for."""


def sections(chain: Metadata, wirings: Sequence[Wiring], vnis: Mapping[Stop, int]) -> dict[Station, Section]:
    """The first wiring carries the packets. The others stand by, complete but for the stops that send into them."""
    owners = {stop: wiring for wiring in reversed(wirings) for stop in wiring.course.stops}
    send: dict[tuple[Stop, int], set[Peer]] = defaultdict(set)
    accept: dict[tuple[Stop, int], set[str]] = defaultdict(set)
    for wiring in wirings:
        addresses = {station: pod.address for station, pod in wiring.pods.items() if pod.address}
        for steps, out, in_ in ((wiring.course.onward, _DOWN, _UP), (wiring.course.back, _UP, _DOWN)):
            for sender, receiver in steps:
                if owners[sender] is wiring and receiver.station in addresses:
                    send[sender, out].add(Peer(addresses[receiver.station], vnis[receiver] + in_))
                if sender.station in addresses:
                    accept[receiver, in_].add(addresses[sender.station])

    # The addresses are the chain's own, so a port takes no other chain's packet even from a table that is out of date.
    prefix = f"02:{hashlib.sha256(chain.uid.encode()).digest()[:4].hex(':')}"

    def port(stop: Stop, side: int) -> Port:
        vni, peers, senders = vnis[stop] + side, sorted(send[stop, side]), sorted(accept[stop, side])
        name = f"{'ecout' if side else 'ecin'}{vni:06x}"
        return Port(name, vni, f"{prefix}:0{side}", f"{prefix}:0{1 - side}", tuple(peers), tuple(senders))

    ports: dict[Station, list[Port]] = defaultdict(list)
    pipes: dict[Station, list[Pipe]] = defaultdict(list)
    for stop in dict.fromkeys(stop for wiring in wirings for stop in wiring.course.stops):
        wiring = owners[stop]
        course, upstream = wiring.course, port(stop, _UP)
        downstream: Port | None = port(stop, _DOWN)
        matches: tuple[Match, ...] = ()
        if stop.role is Role.ENTRY:
            upstream = _router_port(course.entry_router)
            # A function that only sees copies cannot drop anything, so while any is down, nothing is let in.
            matches = tuple(map(_match, course.selectors)) if wiring is wirings[0] and wiring.is_whole else ()
        elif stop.role is Role.EXIT:
            downstream = _router_port(course.exit_router) if course.exit_router else None
            matches = (Match(course.grant.sources if downstream else (), course.grant.destinations or ()),)
        names = upstream.name, downstream.name if downstream else None
        ports[stop.station] += filter(None, (upstream, downstream))
        pipes[stop.station].append(Pipe("/".join(chain.key), stop.role, stop.zone, *names, matches))
    return {station: Section(tuple(ports[station]), tuple(pipes[station]), tuple(wirings)) for station in pipes}


def _router_port(router: Router) -> Port:
    peers = (Peer(router.router, router.vni),)
    return Port(f"ecrouter{router.vni}", router.vni, GATEWAY_MAC, router.mac, peers, (router.router,))


def _match(selector: Selector) -> Match:
    ports = tuple(map(str, selector.ports or ()))
    return Match(selector.sources or (), selector.destinations or (), (selector.protocol or "").lower(), ports)


def table(traffic: Traffic, parts: Iterable[Section], function: tuple[str, ...] | None) -> Table:
    ports: dict[str, Port] = {}
    pipes: list[Pipe] = []
    for part in parts:
        ports |= {port.name: port for port in part.ports}
        pipes += part.pipes
    return Table(traffic.port, traffic.mtu, tuple(ports.values()), tuple(pipes), function)
