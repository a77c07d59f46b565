"""What the collectors share: a gauge or a counter from a mapping, and the conversions to Prometheus' base units."""

from collections.abc import Mapping
from typing import TypeVar

from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

Labels = tuple[str, ...]
_L = TypeVar("_L", bound=Labels)

BITS_PER_BYTE = 8
NANOSECONDS = 10**9
MILLICORES = 1000


def gauge(name: str, meaning: str, labels: Labels, values: Mapping[_L, float], per: int = 1) -> GaugeMetricFamily:
    """`per` of the values' unit make one of the metric's."""
    family = GaugeMetricFamily(f"edgechain_{name}", meaning, labels=labels)
    for series, value in values.items():
        family.add_metric(series, value / per)
    return family


def counter(name: str, meaning: str, labels: Labels, values: Mapping[_L, int]) -> CounterMetricFamily:
    family = CounterMetricFamily(f"edgechain_{name}", meaning, labels=labels)
    for series, value in values.items():
        family.add_metric(series, value)
    return family
