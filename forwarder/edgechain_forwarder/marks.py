"""The numbers by which nftables and policy routing understand each other."""

from edgechain_forwarder.table import Port

GROUP = 0xEC00
"""The device group of all ports."""
ADMITTED = 1 << 30
"""A bit of the packet mark. Nothing is forwarded from a port without it, so nothing is while the ruleset is gone."""


def towards(port: Port) -> int:
    """The mark that sends a packet out of a port, and also the number of the routing table that does so."""
    return ADMITTED | port.vni
