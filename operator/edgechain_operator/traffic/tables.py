"""Turns a chain's service paths into its entries in each forwarder's table, and joins entries into a table."""

import hashlib
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field

from edgechain.api.fields import Metadata
from edgechain.api.traffic import Router, Selector, Traffic
from edgechain_forwarder.table import Match, Peer, Pipe, Port, Role, Table
from edgechain_operator.cache.transforms import ForwarderPod
from edgechain_operator.traffic.service_path import ForwarderId, PathHop, ServicePath

GATEWAY_MAC = "02:ec:00:00:00:01"
"""As routers see it."""

_UP, _DOWN = 0, 1


@dataclass(frozen=True, slots=True)
class ResolvedPath:
    """A service path, and the pods that serve it now."""

    service_path: ServicePath
    pods: Mapping[ForwarderId, ForwarderPod]
    """Without the forwarders that have none."""
    overlapping: Mapping[ForwarderId, tuple[str, ...]] = field(default_factory=dict)
    """The addresses of the other pods of a gateway that is being replaced."""

    @property
    def is_whole(self) -> bool:
        return all(
            forwarder_id in self.pods and self.pods[forwarder_id].containers
            for forwarder_id in self.service_path.forwarder_ids
        )


@dataclass(frozen=True, slots=True)
class ChainEntries:
    """One chain's part of one forwarder's table."""

    ports: tuple[Port, ...]
    pipes: tuple[Pipe, ...]
    resolved_paths: tuple[ResolvedPath, ...]
    """What it was made from, and so what a forwarder that has programmed it is ready for."""


def chain_entries(
    chain: Metadata, resolved_paths: Sequence[ResolvedPath], vnis: Mapping[PathHop, int]
) -> dict[ForwarderId, ChainEntries]:
    """The first path carries the packets. The others stand by, complete but for the hops that send into them."""
    owners = {hop: resolved for resolved in reversed(resolved_paths) for hop in resolved.service_path.hops}
    send: dict[tuple[PathHop, int], set[Peer]] = defaultdict(set)
    accept: dict[tuple[PathHop, int], set[str]] = defaultdict(set)
    for resolved in resolved_paths:
        addresses = {forwarder_id: pod.address for forwarder_id, pod in resolved.pods.items() if pod.address}
        for steps, out, in_ in ((resolved.service_path.onward, _DOWN, _UP), (resolved.service_path.back, _UP, _DOWN)):
            for sender, receiver in steps:
                if owners[sender] is resolved and receiver.forwarder_id in addresses:
                    # Only the entry's pod that has let a packet in passes its reply, and that may be either.
                    others = resolved.overlapping.get(receiver.forwarder_id, ()) if receiver.role is Role.ENTRY else ()
                    for address in (addresses[receiver.forwarder_id], *others):
                        send[sender, out].add(Peer(address, vnis[receiver] + in_))
                if sender.forwarder_id in addresses:
                    accept[receiver, in_].add(addresses[sender.forwarder_id])
                accept[receiver, in_].update(resolved.overlapping.get(sender.forwarder_id, ()))

    # The addresses are the chain's own, so a port takes no other chain's packet even from a table that is out of date.
    prefix = f"02:{hashlib.sha256(chain.uid.encode()).digest()[:4].hex(':')}"

    def port(hop: PathHop, side: int) -> Port:
        vni, peers, senders = vnis[hop] + side, sorted(send[hop, side]), sorted(accept[hop, side])
        name = f"{'ecout' if side else 'ecin'}{vni:06x}"
        return Port(name, vni, f"{prefix}:0{side}", f"{prefix}:0{1 - side}", tuple(peers), tuple(senders))

    ports: dict[ForwarderId, list[Port]] = defaultdict(list)
    pipes: dict[ForwarderId, list[Pipe]] = defaultdict(list)
    for hop in dict.fromkeys(hop for resolved in resolved_paths for hop in resolved.service_path.hops):
        resolved = owners[hop]
        service_path, upstream = resolved.service_path, port(hop, _UP)
        downstream: Port | None = port(hop, _DOWN)
        matches: tuple[Match, ...] = ()
        if hop.role is Role.ENTRY:
            upstream = _router_port(service_path.entry_router)
            # A function that only sees copies cannot drop anything, so while any is down, nothing is let in.
            matches = (
                tuple(map(_match, service_path.selectors))
                if resolved is resolved_paths[0] and resolved.is_whole
                else ()
            )
        elif hop.role is Role.EXIT:
            downstream = _router_port(service_path.exit_router) if service_path.exit_router else None
            matches = (Match(service_path.grant.sources if downstream else (), service_path.grant.destinations or ()),)
        names = upstream.name, downstream.name if downstream else None
        ports[hop.forwarder_id] += filter(None, (upstream, downstream))
        pipes[hop.forwarder_id].append(Pipe("/".join(chain.key), hop.role, hop.zone, *names, matches))
    return {
        forwarder_id: ChainEntries(tuple(ports[forwarder_id]), tuple(pipes[forwarder_id]), tuple(resolved_paths))
        for forwarder_id in pipes
    }


def _router_port(router: Router) -> Port:
    peers = (Peer(router.router, router.vni),)
    return Port(f"ecrouter{router.vni}", router.vni, GATEWAY_MAC, router.mac, peers, (router.router,))


def _match(selector: Selector) -> Match:
    ports = tuple(map(str, selector.ports or ()))
    return Match(selector.sources or (), selector.destinations or (), (selector.protocol or "").lower(), ports)


def table(traffic: Traffic, parts: Iterable[ChainEntries], function: tuple[str, ...] | None) -> Table:
    ports: dict[str, Port] = {}
    pipes: list[Pipe] = []
    for part in parts:
        ports |= {port.name: port for port in part.ports}
        pipes += part.pipes
    return Table(traffic.port, traffic.mtu, tuple(ports.values()), tuple(pipes), function)
