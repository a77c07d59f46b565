"""Sets of packets: whether two chains claim the same, and whether a namespace may claim them at all."""

from collections.abc import Iterable, Sequence
from functools import lru_cache
from ipaddress import IPv4Network, collapse_addresses

from edgechain.api.traffic import Grant, Selector, Traffic, port_range

_ANY = "0.0.0.0/0"

_Span = tuple[int, int]


@lru_cache(maxsize=4096)
def _spans(cidrs: tuple[str, ...] | None) -> tuple[_Span, ...]:
    merged = collapse_addresses(map(IPv4Network, cidrs or (_ANY,)))
    return tuple((int(network.network_address), int(network.broadcast_address)) for network in merged)


def _meet(one: Sequence[_Span], other: Sequence[_Span]) -> bool:
    return any(first <= end and start <= last for first, last in one for start, end in other)


def _ports(selector: Selector) -> list[_Span]:
    return [port_range(ports) for ports in selector.ports or ("0-65535",)]


def overlap(one: Selector, other: Selector) -> bool:
    """Whether some packet matches both."""
    return (
        (not one.protocol or not other.protocol or one.protocol == other.protocol)
        and _meet(_spans(one.sources), _spans(other.sources))
        and _meet(_spans(one.destinations), _spans(other.destinations))
        and _meet(_ports(one), _ports(other))
    )


def grant_of(traffic: Traffic, namespace: str) -> Grant | None:
    return next((grant for grant in traffic.grants if grant.namespace == namespace), None)


def grant_violation(grant: Grant, selectors: Iterable[Selector]) -> str | None:
    """In words, the first range of these selectors that the grant does not cover."""
    for index, selector in enumerate(selectors):
        for field, claimed, granted in (
            ("sources", selector.sources, grant.sources),
            ("destinations", selector.destinations, grant.destinations),
        ):
            for cidr in claimed or (_ANY,):
                ((first, last),) = _spans((cidr,))
                if not any(start <= first and last <= end for start, end in _spans(granted)):
                    what = cidr if claimed else "any address, since it is omitted"
                    allowed = f"namespace {grant.namespace} is granted only {', '.join(granted or ())}"
                    return f"spec.traffic[{index}].{field} claims {what}, and {allowed}"
    return None
