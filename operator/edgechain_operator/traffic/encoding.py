"""Joins chains' entries into a table, in the format that a forwarder reads."""

import dataclasses
import json
from collections.abc import Collection, Iterable
from dataclasses import replace

from edgechain.api.traffic import Failover, Traffic
from edgechain_forwarder.table import Pipe, Table, Timers
from edgechain_operator.cache.forwarder_pod import ForwarderPod
from edgechain_operator.traffic.tables import ChainEntries

FIRST_FORMAT = 1
_USUAL_FAILOVER = Failover()


def _timers(traffic: Traffic) -> Timers:
    failover = traffic.failover or _USUAL_FAILOVER
    return Timers(failover.interval_milliseconds, failover.multiplier)


def sidecar_settings(traffic: Traffic, pod: ForwarderPod) -> Table:
    """A sidecar's table without its chains."""
    return Table(
        traffic.port,
        traffic.mtu,
        function=pod.containers,
        containers=pod.checks,
        proxy=pod.proxy,
        has_ipv6=pod.has_ipv6,
        timers=_timers(traffic),
    )


def gateway_settings(
    traffic: Traffic, pod: ForwarderPod, router_ports: Collection[int], *, is_passive: bool = False
) -> Table:
    """A gateway's table without its chains. `router_ports` are those of the network's Services that have their own."""
    routers = tuple(sorted({router.router for router in (*traffic.entries, *traffic.exits)})) if router_ports else ()
    ports = tuple(sorted(router_ports)) if routers else ()
    return Table(
        traffic.port,
        traffic.mtu,
        has_ipv6=pod.has_ipv6,
        routers=routers,
        router_ports=ports,
        timers=_timers(traffic),
        is_passive=is_passive,
    )


def table(settings: Table, parts: Collection[ChainEntries]) -> Table:
    ports = {port.name: port for part in parts for port in part.ports}
    return replace(settings, ports=tuple(ports.values()), pipes=tuple(pipe for part in parts for pipe in part.pipes))


def _has_plain_tunnels(entries: ChainEntries) -> bool:
    """Whether its tunnels are all over IPv4, and at the table's port."""
    return not any(port.family == 6 or any(peer.udp_port for peer in port.send) for port in entries.ports)


def first_format_table(settings: Table, parts: Iterable[ChainEntries]) -> Table:
    """Without whatever a forwarder of format 1 would refuse or get wrong, so that it fails closed for just that."""

    def plain(pipe: Pipe) -> Pipe:
        return replace(pipe, matches=() if pipe.is_closed else tuple(m for m in pipe.matches if m.family == 4))

    known = [part for part in parts if part.pipes[0].role.carries_packets and _has_plain_tunnels(part)]
    whole = table(settings, known)
    return replace(whole, pipes=tuple(map(plain, whole.pipes)), function=() if settings.proxy else settings.function)


def _fields(part: object) -> dict[str, object]:
    assert dataclasses.is_dataclass(part)
    return {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}


def encoded(whole: Table) -> bytes:
    return json.dumps(whole, default=_fields, separators=(",", ":")).encode()
