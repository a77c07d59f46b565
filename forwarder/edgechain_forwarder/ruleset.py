"""A table as nftables rules. They classify, keep chains apart and admit packets; `routing` then forwards them."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping
from ipaddress import ip_address

from edgechain_forwarder.marks import ADMITTED, GROUP, towards
from edgechain_forwarder.table import Match, Pipe, Role, Table

_TABLE = "inet edgechain"
_FIRST, _LAST = -(2**30), 2**30
"""Priorities outside any that a function is likely to use."""

STOP = f"flush chain {_TABLE} admit"
"""Ends all forwarding, until the next ruleset."""
_UNMARK = f"iifgroup {GROUP} meta mark set meta mark & {ADMITTED ^ 0xFFFFFFFF:#x}"
_CLAMP_MSS = "tcp flags & (syn | rst) == syn tcp option maxseg size set rt mtu"
_IS_VXLAN = "meta l4proto udp @th,64,32 0x08000000 @th,120,8 0 @th,224,16 { 0x0800, 0x0806, 0x86dd, 0x8100, 0x88a8 }"
"""A datagram with the only header that Linux accepts as VXLAN, followed by a frame of IP, ARP or a VLAN."""

Zones = Mapping[str, int]


def ruleset(table: Table, zones: Zones, *, admit: bool) -> str:
    """One transaction, which replaces the rules before it."""
    is_gateway = table.function is None
    chains = {
        "separate": ("filter hook prerouting priority -450", _separate(table, zones)),  # before reassembly
        "classify": ("filter hook prerouting priority raw", _classify(table, zones)),
        "admit": (f"filter hook prerouting priority {_LAST}", _admit(table, zones) if admit else ()),
        "receive": (f"filter hook input priority {_FIRST}", _receive(table)),
        "transit": (f"filter hook forward priority {_FIRST}", [_CLAMP_MSS if is_gateway else _UNMARK]),
        "send": ("filter hook output priority raw", _send(table)),
        "answer": ("route hook output priority mangle", _answer(table, zones)),
        # The tunnel's outer packet would inherit the mark, and be routed into the tunnel again.
        "leave": (f"filter hook postrouting priority {_LAST}", [f"oifgroup {GROUP} meta mark set 0"]),
    }
    if is_gateway:
        # Both come before routing, which would answer a forbidden packet whose TTL has run out with an ICMP error.
        chains["grant"] = "filter hook prerouting priority raw", _grant(table)
        chains["direction"] = "filter hook prerouting priority mangle", _direction(table)
        chains["deliver"] = "nat hook postrouting priority srcnat", [f"iifgroup {GROUP} oifgroup != {GROUP} masquerade"]
    # A table with an owner survives a function's `flush ruleset`, and goes with the sidecar that watches the function.
    lines = [f"add table {_TABLE}{'' if is_gateway else ' { flags owner; }'}", f"flush table {_TABLE}"]
    for name, (hook, rules) in chains.items():
        lines.append(f"add chain {_TABLE} {name} {{ type {hook}; }}")
        lines += (f"add rule {_TABLE} {name} {rule}" for rule in rules)
    return "\n".join(lines) + "\n"


def exemption(operator: str) -> str:
    """Keeps a function's NAT off the connection to the operator, which has to work before there is any table."""
    host, _, port = operator.rpartition(":")
    address, table = ip_address(host.strip("[]")), f"{_TABLE}_operator"
    family = "ip" if address.version == 4 else "ip6"
    lines = [f"add table {table} {{ flags owner; }}"]
    for hook, end, not_a_port in (("output", "d", f"oifgroup != {GROUP}"), ("prerouting", "s", f"iifgroup != {GROUP}")):
        lines.append(f"add chain {table} {hook} {{ type filter hook {hook} priority raw; }}")
        lines.append(
            f"add rule {table} {hook} {not_a_port} {family} {end}addr {address} tcp {end}port {int(port)} notrack"
        )
    return "\n".join(lines) + "\n"


def _set(items: Iterable[object]) -> str:
    return f"{{ {', '.join(map(str, items))} }}"


def _lookup(statement: str, pairs: Iterable[tuple[object, int]]) -> Iterator[str]:
    """The first value of each key counts. A map may not be empty."""
    if entries := dict(reversed(list(pairs))):
        yield f"{statement} map {_set(f'{key} : {value}' for key, value in entries.items())}"


def _quoted(port: str | None) -> str:
    return f'"{port}"'


def _test(match: Match) -> str:
    tests = (
        match.sources and f"ip saddr {_set(match.sources)}",
        match.destinations and f"ip daddr {_set(match.destinations)}",
        match.protocol and f"meta l4proto {match.protocol}",
        match.ports and f"th dport {_set(match.ports)}",
    )
    return " ".join(filter(None, tests))  # type: ignore[arg-type]


def _exits(table: Table) -> list[Pipe]:
    return [pipe for pipe in table.pipes if pipe.role is Role.EXIT]


def _separate(table: Table, zones: Zones) -> Iterator[str]:
    """An exit's replies come from outside every zone, so only its original direction is in one."""
    yield f"iifgroup {GROUP} meta mark set 0"  # it has whatever mark the tunnel's outer packet was given
    through = [(pipe.downstream, pipe) for pipe in table.pipes if pipe.role is not Role.EXIT]
    through += [(pipe.upstream, pipe) for pipe in table.pipes if pipe.role in (Role.FUNCTION, Role.RELAY)]
    yield from _lookup("ct zone set iifname", ((_quoted(port), zones[pipe.zone]) for port, pipe in through))
    yield from _lookup("ct original zone set iifname", ((_quoted(p.upstream), zones[p.zone]) for p in _exits(table)))


def _classify(table: Table, zones: Zones) -> Iterator[str]:
    yield f"iifgroup != {GROUP} udp dport {table.udp_port} notrack"
    ports, entries = {port.name: port for port in table.ports}, [p for p in table.pipes if p.role is Role.ENTRY]
    if not entries:
        return
    yield f"iifname != {_set(sorted({_quoted(pipe.upstream) for pipe in entries}))} accept"
    for pipe in entries:
        taken = f"ct zone set {zones[pipe.zone]} meta mark set {towards(ports[pipe.downstream or '']):#x} accept"
        yield from (f"iifname {_quoted(pipe.upstream)} {_test(match)} {taken}" for match in pipe.matches)
    yield "drop"


def _admit(table: Table, zones: Zones) -> Iterator[str]:
    yield f"iifgroup {GROUP} meta mark set meta mark | {ADMITTED:#x}"
    marks = {port.name: towards(port) for port in table.ports}
    replies = ((zones[pipe.zone], marks[pipe.upstream]) for pipe in _exits(table))
    yield from _lookup("ct direction reply meta mark set ct original zone", replies)
    # Where the way back is routed by a mark, strict reverse-path filtering needs that mark to find it.
    own = [pipe.upstream for pipe in _exits(table)] + [p.downstream or "" for p in table.pipes if p.role is Role.ENTRY]
    yield from _lookup("meta mark set iifname", ((_quoted(port), marks[port]) for port in own))


def _receive(table: Table) -> Iterator[str]:
    """A chain's packets only pass through, and a port takes them from its neighbours alone."""
    yield f"iifgroup {GROUP} drop"
    if neighbours := [f"{address} . {port.vni}" for port in table.ports for address in port.accept]:
        yield f"udp dport {table.udp_port} ip saddr . @th,96,24 {_set(neighbours)} accept"
    yield f"udp dport {table.udp_port} drop"
    if table.function is None:
        yield "ct state invalid drop"  # a late reply is not translated back, and the reset would end its connection


def _grant(table: Table) -> Iterator[str]:
    """A function may rewrite addresses, so an exit checks every packet again, before it can touch a connection."""
    if not (exits := _exits(table)):
        return
    yield f"iifname != {_set(_quoted(pipe.upstream) for pipe in exits)} accept"
    yield "ip daddr 169.254.0.0/16 drop"  # no router forwards these, and a cloud's metadata service is among them
    if masqueraded := [_quoted(pipe.upstream) for pipe in exits if not pipe.downstream]:
        # These packets take the gateway's address, which tunnels trust. A Service can lead to a tunnel from any port.
        yield f"iifname {_set(masqueraded)} udp dport {table.udp_port} drop"
        yield f"iifname {_set(masqueraded)} {_IS_VXLAN} drop"
    allowed: dict[Match, list[str]] = defaultdict(list)
    for pipe in exits:
        for match in pipe.matches:
            allowed[match].append(_quoted(pipe.upstream))
    yield from (f"meta nfproto ipv4 iifname {_set(ports)} {_test(match)} accept" for match, ports in allowed.items())
    yield "drop"


def _direction(table: Table) -> Iterator[str]:
    """Out of a chain, an entry passes only replies to what it let in, and an exit passes no replies at all.

    An exit's replies are in no zone, so a function could otherwise answer the connections of other chains.
    """
    entries = [pipe.downstream for pipe in table.pipes if pipe.role is Role.ENTRY]
    for direction, ports in (("reply", entries), ("original", [pipe.upstream for pipe in _exits(table)])):
        if ports:
            yield f"iifname {_set(map(_quoted, ports))} ct direction {direction} accept"
            yield f"iifname {_set(map(_quoted, ports))} drop"


def _send(table: Table) -> Iterator[str]:
    yield f"oifgroup != {GROUP} udp dport {table.udp_port} notrack"
    yield f"oifgroup {GROUP} meta nfproto ipv6 drop"  # each new device would solicit routers


def _answer(table: Table, zones: Zones) -> Iterator[str]:
    """The errors and resets that this pod makes about a chain's packets go back along that chain."""
    if table.function is None:
        # Any other error would go to whatever address the packet names as its source, over the pod network.
        yield "ct state invalid icmp type { destination-unreachable, time-exceeded, parameter-problem } drop"
    marks = {port.name: towards(port) for port in table.ports}
    for direction, far_end, ways in (
        ("reply", "daddr", [(pipe.zone, pipe.upstream) for pipe in table.pipes]),
        ("original", "saddr", [(pipe.zone, pipe.downstream) for pipe in table.pipes]),
    ):
        about = f"ct state related ct direction {direction}"
        yield from _lookup(f"{about} meta mark set ct original zone", ((zones[z], marks[p]) for z, p in ways if p))
        # A router that checks sources would not take the pod's own address from its tunnel.
        is_sent = f"meta mark & {ADMITTED:#x} != 0 icmp type destination-unreachable"
        yield f"{about} {is_sent} ip saddr set ct original ip {far_end}"
