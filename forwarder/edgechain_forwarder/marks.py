"""The numbers by which nftables and policy routing understand each other.

bits 31 to 20: 0xec0    17: for a local socket    16 to 1: the pipe's slot    0: its downstream side
"""

from ipaddress import IPv4Address, IPv4Network

GROUP = 0xEC00
"""The device group of all ports."""
ADMITTED = 1 << 30
"""A bit of the packet mark. Nothing is forwarded from a port without it, so nothing is while the ruleset is gone."""
INDEXED, INDEXED_MASK = 0xEC00_0000, 0xFFF0_0000
"""A mark that starts so names a pipe. It includes ADMITTED."""
LOCAL = 1 << 17
DOWNSTREAM = 1
SLOT_MASK = 0xFFFF << 1

NEXT_HOP = {4: "169.254.236.1", 6: "fe80::ec:1"}
"""Stands for every port's peer. It is only ever looked up in the neighbour table."""
PROBE_ADDRESS = "169.254.236.2"
"""The destination of every probe. No exit lets a link-local address out."""
IN_USE = 1
"""The IP identification of a probe on a path that has packets. An exit sends replies where the last such came from."""
PROBE_HOPS = IPv4Network("0.236.0.0/15")
"""nftables copies a packet only towards an address, so each side of a pipe has one, from a range that no host uses."""


def mark_of(slot: int, side: int = 0) -> int:
    return INDEXED | slot << 1 | side


def slot_of(mark: int) -> int:
    return (mark & SLOT_MASK) >> 1


def probe_hop(slot: int, side: int) -> IPv4Address:
    return PROBE_HOPS[slot << 1 | side]
