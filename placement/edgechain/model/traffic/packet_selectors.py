"""Sets of packets: whether two chains claim the same, and whether a namespace may claim them at all."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from ipaddress import ip_network
from typing import NamedTuple

from edgechain.api.ports import port_range
from edgechain.api.traffic import Grant, Selector, Traffic, family_of

_ANY = {4: "0.0.0.0/0", 6: "::/0"}

_Span = tuple[int, int]


class Ranges(NamedTuple):
    """The part of a selector or a grant that is of one IP version. An empty field means any address."""

    family: int
    sources: tuple[str, ...]
    destinations: tuple[str, ...]


def by_family(claim: Selector | Grant) -> tuple[Ranges, ...]:
    """It covers an IP version if each field that it has names a range of that version. With no field, that is IPv4."""
    return _by_family(claim.sources or (), claim.destinations or ())


@lru_cache(maxsize=16384)
def _by_family(*fields: tuple[str, ...]) -> tuple[Ranges, ...]:
    parts = (Ranges(family, *(_of(family, field) for field in fields)) for family in (_ANY if any(fields) else (4,)))
    return tuple(part for part in parts if list(map(bool, part[1:])) == list(map(bool, fields)))


def _of(family: int, cidrs: Iterable[str]) -> tuple[str, ...]:
    return tuple(cidr for cidr in cidrs if family_of(cidr) == family)


@lru_cache(maxsize=16384)
def _spans(family: int, cidrs: tuple[str, ...]) -> tuple[_Span, ...]:
    """Ranges that touch are joined."""
    networks, spans = map(ip_network, cidrs or (_ANY[family],)), list[_Span]()
    for first, last in sorted((int(network.network_address), int(network.broadcast_address)) for network in networks):
        if spans and first <= spans[-1][1] + 1:
            spans[-1] = spans[-1][0], max(last, spans[-1][1])
        else:
            spans.append((first, last))
    return tuple(spans)


def _meet(one: Sequence[_Span], other: Sequence[_Span]) -> bool:
    return any(first <= end and start <= last for first, last in one for start, end in other)


def _ports(selector: Selector) -> list[_Span]:
    return [port_range(ports) for ports in selector.ports or ("0-65535",)]


def _share_addresses(one: Ranges, other: Ranges) -> bool:
    return (
        (family := one.family) == other.family
        and _meet(_spans(family, one.sources), _spans(family, other.sources))
        and _meet(_spans(family, one.destinations), _spans(family, other.destinations))
    )


def overlap(one: Selector, other: Selector) -> bool:
    """Whether some packet matches both."""
    return (
        (not one.protocol or not other.protocol or one.protocol == other.protocol)
        and any(_share_addresses(ours, theirs) for ours in by_family(one) for theirs in by_family(other))
        and _meet(_ports(one), _ports(other))
    )


def has_ipv6(selectors: Iterable[Selector]) -> bool:
    return any(part.family == 6 for selector in selectors for part in by_family(selector))


def unmatchable(selectors: Iterable[Selector]) -> str | None:
    """In words, the first range that no packet can match, since its selector's other field is of the other version."""
    for index, selector in enumerate(selectors):
        covered = {part.family for part in by_family(selector)}
        for field, other in (("sources", "destinations"), ("destinations", "sources")):
            for cidr in getattr(selector, field) or ():
                if family_of(cidr) not in covered:
                    return (
                        f"spec.traffic[{index}].{field} has {cidr}, but its {other} have no IPv{family_of(cidr)} range"
                    )
    return None


def grant_of(traffic: Traffic, namespace: str) -> Grant | None:
    return next((grant for grant in traffic.grants if grant.namespace == namespace), None)


def grant_violation(grant: Grant, selectors: Iterable[Selector]) -> str | None:
    """In words, the first range of these selectors that the grant does not cover."""
    for index, selector in enumerate(selectors):
        for part in by_family(selector):
            for field, claimed, granted in (
                ("sources", part.sources, grant.sources),
                ("destinations", part.destinations, grant.destinations),
            ):
                for cidr in _beyond(part.family, claimed, granted) if granted else ():
                    what = cidr if claimed else "any address, since it is omitted"
                    allowed = f"namespace {grant.namespace} is granted only {', '.join(granted or ())}"
                    return f"spec.traffic[{index}].{field} claims {what}, and {allowed}"
    return None


def _beyond(family: int, claimed: tuple[str, ...], granted: tuple[str, ...]) -> Iterator[str]:
    own = _of(family, granted)
    for cidr in claimed or (_ANY[family],):
        ((first, last),) = _spans(family, (cidr,))
        if not own or not any(start <= first and last <= end for start, end in _spans(family, own)):
            yield cidr
