"""Turns the series of one query into at most one sample for each link."""

import math
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Mapping
from statistics import median
from typing import NamedTuple

from edgechain.api.link_metrics import LatencyQuery, LinkQuery, LossQuery, TrafficQuery
from edgechain.api.units import MAX_DURATION, MAX_RATE

Ends = frozenset[str]
"""A link, by its two sites."""

_NANOSECONDS = {"Seconds": 1e9, "Milliseconds": 1e6, "Microseconds": 1e3}
_LEAST_WIDE_LATENCY = 1e6
"""In nanoseconds. The load of the hosts alone can put short latencies this far apart."""
_WIDE_LOSS = 0.5


class Series(NamedTuple):
    """One series of a query's answer."""

    labels: Mapping[str, str]
    value: float


def samples(
    query: LinkQuery, answer: Iterable[Series], links: Collection[Ends], site_of: Mapping[str, str]
) -> dict[Ends, float]:
    """In nanoseconds one way, as a share lost, or in bit/s. `site_of` is by node. The worse direction counts."""
    found: dict[Ends, float] = {}
    for direction, values in _by_direction(query, answer, links, site_of).items():
        found[frozenset(direction)] = max(_combination(query)(values), found.get(frozenset(direction), 0))
    return found


def spreads(
    query: LinkQuery, answer: Iterable[Series], links: Collection[Ends], site_of: Mapping[str, str]
) -> dict[Ends, float]:
    """How far apart the series of each link lie, on a scale where 1 or more is a wide disagreement.

    That is a latency of twice another and at least 1ms more, or shares of lost probes that are 0.5 apart. Series of
    traffic are parts of a sum, so they cannot disagree. One-way latencies are compared only within a direction.
    """
    if isinstance(query, TrafficQuery):
        return {}
    by_direction = _by_direction(query, answer, links, site_of)
    is_one_way = isinstance(query, LatencyQuery) and not query.round_trip
    found: dict[Ends, float] = {}
    for (tail, head), values in by_direction.items():
        compared = values if is_one_way else values + by_direction.get((head, tail), [])
        wide = max(min(compared), _LEAST_WIDE_LATENCY) if isinstance(query, LatencyQuery) else _WIDE_LOSS
        ends = frozenset((tail, head))
        found[ends] = max((max(compared) - min(compared)) / wide, found.get(ends, 0))
    return found


def _by_direction(
    query: LinkQuery, answer: Iterable[Series], links: Collection[Ends], site_of: Mapping[str, str]
) -> dict[tuple[str, str], list[float]]:
    by_direction: dict[tuple[str, str], list[float]] = defaultdict(list)
    for labels, raw in answer:
        tail, head = labels.get(query.from_label, ""), labels.get(query.to_label, "")
        if query.ends == "Nodes":
            tail, head = site_of.get(tail, ""), site_of.get(head, "")
        if frozenset((tail, head)) in links and (value := _converted(query, raw)) is not None:
            by_direction[tail, head].append(value)
    return by_direction


def _converted(query: LinkQuery, raw: float) -> float | None:
    """None for what is no measurement. Exporters report a dead link's latency as 0 or NaN, which is not fast."""
    if not math.isfinite(raw) or raw < 0:
        return None
    match query:
        case LatencyQuery():
            return min(raw * _NANOSECONDS[query.unit] / (2 if query.round_trip else 1), MAX_DURATION) or None
        case TrafficQuery():
            return min(raw * (8 if query.unit == "BytesPerSecond" else 1), MAX_RATE)
        case LossQuery():
            return min(raw / (100 if query.unit == "Percent" else 1), 1)
    return 1 - min(raw, 1)


def _combination(query: LinkQuery) -> Callable[[list[float]], float]:
    """Of several series in one direction. One slow or dead node says nothing of its site's link; traffic adds up."""
    if isinstance(query, LatencyQuery):
        return median
    return math.fsum if isinstance(query, TrafficQuery) else min
