"""What one pod does with packets: the whole of what the operator tells a forwarder.

Operators and forwarders are upgraded apart, so a reader passes over fields that it does not know.
"""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum
from ipaddress import IPv4Address, IPv4Network
from typing import Any, Self

PATH = "/v1/table"


def _like(pattern: str, text: str) -> str:
    """A table's words go into commands."""
    if not re.fullmatch(pattern, text):
        raise ValueError(f"{text!r} is not like {pattern}")
    return text


def _name(text: str) -> str:
    return _like("[a-z0-9]{1,15}", text)


def _mac(text: str) -> str:
    return _like("[0-9a-f]{2}(:[0-9a-f]{2}){5}", text)


def _ranges(texts: Iterable[str]) -> tuple[str, ...]:
    return tuple(str(IPv4Network(text)) for text in texts)


@dataclass(frozen=True, slots=True, order=True)
class Peer:
    """The far end of a tunnel: its address, and the VNI under which it receives."""

    address: str
    vni: int


@dataclass(frozen=True, slots=True)
class Port:
    """A VXLAN device. It receives under a VNI of its own, and sends under its peers'."""

    name: str
    vni: int
    mac: str
    peer_mac: str
    send: tuple[Peer, ...] = ()
    """Each gets every packet. With none, packets end here."""
    accept: tuple[str, ...] = ()
    """The addresses that may send to it."""

    @classmethod
    def read(cls, data: dict[str, Any]) -> Self:
        send = tuple(Peer(str(IPv4Address(peer["address"])), int(peer["vni"])) for peer in data["send"])
        accept = tuple(str(IPv4Address(address)) for address in data["accept"])
        return cls(_name(data["name"]), int(data["vni"]), _mac(data["mac"]), _mac(data["peer_mac"]), send, accept)


@dataclass(frozen=True, slots=True)
class Match:
    """A set of packets, by addresses, protocol and ports. A field that is empty matches anything."""

    sources: tuple[str, ...] = ()
    destinations: tuple[str, ...] = ()
    protocol: str = ""
    ports: tuple[str, ...] = ()

    @classmethod
    def read(cls, data: dict[str, Any]) -> Self:
        ports = tuple(_like("[0-9]+(-[0-9]+)?", ports) for ports in data["ports"])
        protocol = _like("|tcp|udp|sctp|icmp", data["protocol"])
        return cls(_ranges(data["sources"]), _ranges(data["destinations"]), protocol, ports)


class Role(StrEnum):
    """The part that a pod plays on a chain's path."""

    ENTRY = "entry"
    FUNCTION = "function"
    RELAY = "relay"
    EXIT = "exit"


@dataclass(frozen=True, slots=True)
class Pipe:
    """One passage of one chain through the pod: its packets go from upstream to downstream, and replies back."""

    chain: str
    role: Role
    zone: str
    """Connections are tracked apart for each zone. It outlasts a change of ports."""
    upstream: str
    """At an entry, the router's port, which many pipes share."""
    downstream: str | None
    """Likewise at an exit, where None is the pod's own network."""
    matches: tuple[Match, ...] = ()
    """The packets that an entry takes in, or that an exit lets out."""

    @classmethod
    def read(cls, data: dict[str, Any]) -> Self:
        ports = _name(data["upstream"]), data["downstream"] and _name(data["downstream"])
        return cls(data["chain"], Role(data["role"]), data["zone"], *ports, tuple(map(Match.read, data["matches"])))


@dataclass(frozen=True, slots=True)
class Table:
    """The ports and pipes that one forwarder is to program."""

    udp_port: int
    mtu: int | None = None
    ports: tuple[Port, ...] = ()
    pipes: tuple[Pipe, ...] = ()
    """Of two that have one zone, the one in use comes first."""
    function: tuple[str, ...] | None = None
    """For a sidecar, the IDs of the function's containers if all are ready, and else empty. None for a gateway."""

    @classmethod
    def read(cls, data: dict[str, Any]) -> Self:
        return cls(
            int(data["udp_port"]),
            data["mtu"] and int(data["mtu"]),
            tuple(map(Port.read, data["ports"])),
            tuple(map(Pipe.read, data["pipes"])),
            None if data["function"] is None else tuple(data["function"]),
        )
