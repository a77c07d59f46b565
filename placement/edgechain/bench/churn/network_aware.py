"""A re-implementation of the filter and score of NetworkOverhead, the network-aware plugin of
kubernetes-sigs/scheduler-plugins. It judges a node by its distance to the pods that the new pod depends on.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import NamedTuple

from edgechain.bench.churn.cluster import Machine

Costs = Mapping[tuple[str, str], int]
"""From one zone to another, and from one region to another."""

_SAME_ZONE, _UNKNOWN = 1, 100
"""The plugin's constants. They stay as they are whatever unit the costs have."""


class Verdict(NamedTuple):
    """Whether a node passes the plugin's filter, and its network cost."""

    passes: bool
    cost: int


def judge(machine: Machine, dependencies: Iterable[Machine], costs: Costs, limit: float) -> Verdict:
    """Each dependency votes on whether it is within `limit`. A tie passes."""
    votes = total = 0
    for other in dependencies:
        if other.name == machine.name:
            vote, cost = 1, 0
        elif not other.region and not other.zone:
            vote, cost = -1, _UNKNOWN
        elif (other.region, other.zone) == (machine.region, machine.zone):
            vote, cost = 1, _SAME_ZONE
        else:
            ends = (machine.zone, other.zone) if other.region == machine.region else (machine.region, other.region)
            vote, cost = (1 if costs[ends] <= limit else -1, costs[ends]) if ends in costs else (0, _UNKNOWN)
        votes, total = votes + vote, total + cost
    return Verdict(votes >= 0, total)


def scores(costs: Sequence[int]) -> list[int]:
    """From 100 for the cheapest node down to 0 for the dearest."""
    least, most = min(costs), max(costs)
    if least == most:
        return [100 if most else 0] * len(costs)
    return [100 - 100 * (cost - least) // (most - least) for cost in costs]
