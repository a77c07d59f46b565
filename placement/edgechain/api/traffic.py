"""Steering real packets: what an EdgeNetwork offers, which packets a ServiceChain claims, and where they enter."""

import re
from collections.abc import Iterator
from ipaddress import IPv4Address, IPv4Network
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ConfigDict, Field, PlainValidator, StrictInt, WithJsonSchema

from edgechain.api.fields import (
    MAX_SITES,
    Bytes,
    DnsLabel,
    Millicores,
    Model,
    ObjectName,
    Observed,
    SiteName,
    cel,
    list_map,
)
from edgechain.api.rules import Fault, Ruled, Written, fields_of, items_of, repeats, texts_in

MAX_ROUTER_VNI = 65535
"""The VXLAN identifiers above this are edgechain's own."""
PORTS_PATTERN = "^[1-9][0-9]{0,4}(-[1-9][0-9]{0,4})?$"

_ADDRESS = "must be an IPv4 address, such as 192.0.2.1"
_CIDR = "must be an IPv4 range without host bits, such as 10.1.0.0/16 or 10.1.2.3/32"
_PORTS = "must be a port from 1 to 65535, or a rising range of them such as 8000-8080"
_NEEDS_PROTOCOL = "ports need a protocol that has them: TCP, UDP or SCTP"


def _address(text: str) -> str:
    try:
        return str(IPv4Address(text))
    except ValueError:
        raise ValueError(_ADDRESS) from None


def _cidr(text: str) -> str:
    try:
        meant = str(IPv4Network(text, strict=False))
    except ValueError:
        raise ValueError(_CIDR) from None
    if meant != text:
        raise ValueError(f"{_CIDR}; did you mean {meant}?")
    return text


def port_range(ports: int | str) -> tuple[int, int]:
    """The first and the last."""
    first, _, last = str(ports).partition("-")
    return int(first), int(last or first)


def _ports(ports: Any) -> int | str:
    if isinstance(ports, float) and ports.is_integer():
        ports = int(ports)
    if not isinstance(ports, int | str) or not re.fullmatch(PORTS_PATTERN, str(ports)):
        raise ValueError(_PORTS)
    first, last = port_range(ports)
    if not first <= last <= 65535:
        raise ValueError(_PORTS)
    return ports


Address = Annotated[
    str,
    Field(max_length=15, json_schema_extra=cel(("isIP(self) && ip(self).family() == 4", _ADDRESS))),
    AfterValidator(_address),
]
Cidr = Annotated[
    str,
    Field(
        max_length=18,
        json_schema_extra=cel(
            ("isCIDR(self) && cidr(self).ip().family() == 4 && cidr(self).ip() == cidr(self).masked().ip()", _CIDR)
        ),
    ),
    AfterValidator(_cidr),
]
Cidrs = Annotated[tuple[Cidr, ...], Field(min_length=1, max_length=64)]
Ports = Annotated[
    int | str,
    PlainValidator(_ports),
    WithJsonSchema(
        {"x-kubernetes-int-or-string": True, "maxLength": 11}
        | cel(
            (
                f"type(self) == int ? self >= 1 && self <= 65535 : self.matches('{PORTS_PATTERN}')"
                " && [self.split('-')].all(p, int(p[0]) <= int(p[size(p) - 1]) && int(p[size(p) - 1]) <= 65535)",
                _PORTS,
            )
        )
    ),
]


class Selector(Ruled):
    """Packets that match all of these, as they arrive at the ingress."""

    model_config = ConfigDict(
        json_schema_extra=cel(("!has(self.ports) || has(self.protocol) && self.protocol != 'ICMP'", _NEEDS_PROTOCOL))
    )

    sources: Cidrs | None = None
    """IPv4 ranges, one of which has the source address. Any if omitted."""
    destinations: Cidrs | None = None
    """Likewise the destination address."""
    protocol: Literal["TCP", "UDP", "SCTP", "ICMP"] | None = None
    """The protocol. Any if omitted."""
    ports: Annotated[tuple[Ports, ...], Field(min_length=1, max_length=64)] | None = None
    """Destination ports, and ranges such as `8000-8080`. Any if omitted."""

    @classmethod
    def faults(cls, data: Written) -> Iterator[Fault]:
        if data.get("ports") and data.get("protocol") in (None, "ICMP"):
            yield ("ports",), _NEEDS_PROTOCOL


Selectors = Annotated[tuple[Selector, ...], Field(min_length=1, max_length=16)]


class Grant(Model):
    """The addresses that the chains of one namespace may claim."""

    namespace: DnsLabel
    """The tenant."""
    sources: Cidrs
    """IPv4 ranges that its selectors' sources must lie in. `0.0.0.0/0` grants all."""
    destinations: Cidrs | None = None
    """Likewise their destinations. Any if omitted."""


class Router(Model):
    """The far end of a VXLAN tunnel between the platform's own network and the gateways."""

    site: SiteName
    """The site that it serves. That need not have nodes."""
    router: Address
    """Its tunnel's IPv4 address. The gateways send there, and take this `vni` from no other."""
    vni: StrictInt = Field(ge=1, le=MAX_ROUTER_VNI)
    """The tunnel's VXLAN identifier, unique among the network's entries and exits."""
    mac: str = Field("02:ec:00:00:00:02", max_length=17, pattern="^[0-9a-f][02468ace](:[0-9a-f]{2}){5}$")
    """Its MAC address inside the tunnel, in lower case. That of every gateway is `02:ec:00:00:00:01`."""


class Traffic(Ruled):
    """Steers packets through the chains that have `spec.traffic`."""

    image: str = Field(min_length=1, max_length=1024)
    """The forwarder's image, for the gateways and each instance's sidecar. A change restarts them all."""
    cpu: Millicores = Field(default="50m", validate_default=True)
    """What each gateway and sidecar requests. Packets stay in the kernel, and do not count against it."""
    memory: Bytes = Field(default="48Mi", validate_default=True)
    """Likewise its memory."""
    priority_class_name: ObjectName | None = None
    """The PriorityClass of the gateways' pods."""
    service_type: Literal["ClusterIP", "LoadBalancer"] = "ClusterIP"
    """Of the Service that gives each gateway its address. Routers outside the cluster need LoadBalancer."""
    port: StrictInt = Field(14789, ge=1, le=65535)
    """The UDP port of every tunnel. It is not VXLAN's usual one, which some CNIs keep for themselves."""
    mtu: StrictInt | None = Field(None, ge=576, le=65000)
    """The largest packet inside a tunnel. If omitted, 50 bytes less than the pod network's."""
    entries: tuple[Router, ...] = Field((), max_length=MAX_SITES, json_schema_extra=list_map("site"))
    """The routers that hand packets over, one for each site where steered chains may enter."""
    exits: tuple[Router, ...] = Field((), max_length=MAX_SITES, json_schema_extra=list_map("site"))
    """The routers that take packets back with their addresses unchanged. At any other egress they leave by the pod
    network, from the gateway's address."""
    grants: tuple[Grant, ...] = Field((), max_length=1000, json_schema_extra=list_map("namespace"))
    """What each namespace may claim. One that is not listed may claim nothing."""

    @classmethod
    def faults(cls, data: Written) -> Iterator[Fault]:
        for field, key in (("entries", "site"), ("exits", "site"), ("grants", "namespace")):
            for index, name, first in repeats(texts_in(data.get(field), key)):
                yield (field, index, key), f"{name} is listed twice, here and in {field}[{first}]"
        vnis = [
            ((field, index), vni)
            for field in ("entries", "exits")
            for index, router in enumerate(items_of(data.get(field)))
            if isinstance(vni := fields_of(router).get("vni"), int)
        ]
        for place, vni, (field, first) in repeats(vnis):
            yield (*place, "vni"), f"{field}[{first}] has {vni} too; each entry and exit needs a vni of its own"


class GatewayStatus(Observed):
    """The gateway of one site."""

    site: str
    """The site."""
    instance: str
    """The name of its Deployment and its Service, in the operator's namespace."""
    node: str
    """The node where it is booked."""
    address: str | None = None
    """Its Service's address, once that has one."""


class TunnelEnd(Observed):
    """The gateway's end of a tunnel to a router."""

    site: str
    """The gateway's site."""
    address: str
    """Where the router must send. It stays when the gateway's pod is replaced."""
    port: int
    """The UDP port."""
    vni: int
    """The VXLAN identifier."""
