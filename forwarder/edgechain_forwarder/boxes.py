"""Turns matches into boxes that do not overlap, which is what an nftables map of intervals can hold."""

from collections.abc import Iterable, Iterator
from ipaddress import IPv4Address, IPv6Address, ip_network
from itertools import product
from math import prod

from edgechain_forwarder.table import Match

_Span = tuple[int, int]
Box = tuple[_Span, ...]
"""The first and last source, destination and, for a protocol that has them, port."""

MOST = 256
"""A chain's matches can multiply to millions of boxes."""
WITH_PORTS = ("tcp", "udp", "sctp")


def _addresses(ranges: tuple[str, ...], family: int) -> list[_Span]:
    networks = map(ip_network, ranges or ["0.0.0.0/0" if family == 4 else "::/0"])
    return [(int(network.network_address), int(network.broadcast_address)) for network in networks]


def _sides(match: Match) -> list[list[_Span]]:
    ports = [(int(text.partition("-")[0]), int(text.rpartition("-")[2])) for text in match.ports] or [(0, 65535)]
    addresses = [_addresses(match.sources, match.family), _addresses(match.destinations, match.family)]
    return [*addresses, ports] if match.protocol in WITH_PORTS else addresses


def _without(box: Box, other: Box) -> Iterator[Box]:
    if any(last < start or end < first for (first, last), (start, end) in zip(box, other, strict=True)):
        yield box
        return
    for axis, (start, end) in enumerate(other):
        before, (first, last), after = box[:axis], box[axis], box[axis + 1 :]
        if first < start:
            yield *before, (first, start - 1), *after
        if end < last:
            yield *before, (end + 1, last), *after
        box = (*before, (max(first, start), min(last, end)), *after)


def boxes(matches: Iterable[Match]) -> list[Box] | None:
    """Of matches of one IP version and one protocol. None if it would take more than MOST."""
    sides = list(map(_sides, matches))
    if sum(prod(map(len, own)) for own in sides) > MOST:
        return None
    found: list[Box] = []
    for box in (box for own in sides for box in product(*own)):
        pieces = [box]
        for other in found:
            pieces = [piece for whole in pieces for piece in _without(whole, other)]
        found += pieces
        if len(found) > MOST:
            return None
    return found


def written(box: Box, family: int) -> str:
    """As the key of a map's element."""
    address = IPv4Address if family == 4 else IPv6Address
    ends = [*((address(first), address(last)) for first, last in box[:2]), *box[2:]]
    return " . ".join(f"{first}-{last}" for first, last in ends)
