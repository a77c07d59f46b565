"""What a picture shows of the chosen chain: each of its paths, in words and as hops between sites."""

from collections import defaultdict
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Literal

from edgechain.api.chain import ServiceChain
from edgechain.api.conditions import PLACED
from edgechain.api.fields import Key
from edgechain.api.placement import PlacementRecord, Placements
from edgechain.api.units import format_duration, format_rate
from edgechain.cli.output import path_name
from edgechain.model.topology.network import Network
from edgechain.planning.planner import Planner
from edgechain.planning.simulation.what_if import lacks_standby

PathStyle = Literal["first", "further", "standby"]
"""How a path is drawn: the first active one, the other active ones of a split chain, and standbys."""


@dataclass(frozen=True, slots=True)
class Route:
    """The paths of the chosen chain. One that runs nowhere has only its words."""

    title: str = ""
    stories: list[str] = field(default_factory=list)
    """A line for each path, and for what keeps the chain from being placed or protected."""
    hops: dict[PathStyle, list[tuple[int, int]]] = field(default_factory=dict)
    """Under each style that some path has, even if that path stays at one site."""
    stops: dict[int, dict[str, PathStyle]] = field(default_factory=dict)
    """What happens at a site, and on which kind of path."""


def route_of(planner: Planner, network: Network, key: Key) -> Route:
    source, decision, name = planner.sources[key], planner.decisions[key], "/".join(key)
    assert isinstance(source, ServiceChain)
    placements = decision.placements
    if record := decision.placement:
        bound = "" if source.spec.max_latency is None else f" of {format_duration(source.spec.max_latency)}"
        active = len(placements.active)
        how = f"split over {active} paths" if active > 1 else f"{record.latency}{bound}"
        title = f"{name} · {format_rate(source.spec.rate)} · {how}" + " · no standby" * lacks_standby(source, decision)
        return _along(network, placements, title, _stories(placements, bound))
    # Of a cluster nothing is planned here, and the reason is the one that the operator gave.
    conditions = (*(source.status.conditions if decision.is_pending else ()), *decision.status(source).conditions)
    placed = next(c for c in conditions if c.type == PLACED and c.status != "True")
    title = f"{name} is not placed: {placed.reason}" + " · its previous placement is drawn" * bool(placements)
    return _along(network, placements, title, [placed.message])


def _stories(placements: Placements, bound: str) -> list[str]:
    if len(placements) == 1:
        return [_story(placements[0].latest)]
    stories = []
    for path in placements:
        name, record = path_name(path.role, path.share, is_split=len(placements.active) > 1), path.latest
        stories.append(f"{name}, {format_rate(record.rate or 0)}, {record.latency}{bound}: {_story(record)}")
    return stories


def _numbered(record: PlacementRecord) -> dict[str, int]:
    """Each function's stage. Routes are recorded in order."""
    stages: dict[str, int] = {}
    for route in record.routes:
        stages[route.to] = stages.get(route.from_, 0) + 1
    return {function.name: stages.get(function.name, 1) for function in record.functions}


def _egress(record: PlacementRecord) -> str | None:
    return next((route.path[-1] for route in record.routes if route.to == "egress"), None)


def _story(record: PlacementRecord) -> str:
    stages, numbers = defaultdict(list), _numbered(record)
    for function in record.functions:
        stages[numbers[function.name]].append(f"{function.name} on {function.node}" + _on_gpu(function.variant))
    steps = [f"{number}. {' + '.join(members)}" for number, members in stages.items()]
    return " → ".join(filter(None, (record.ingress, *steps, _egress(record))))


def _on_gpu(variant: str) -> str:
    return " (GPU)" if variant == "gpu" else ""


def _along(network: Network, placements: Placements, title: str, stories: list[str]) -> Route:
    """A previous placement may name sites that are gone."""
    index, route, is_split = network.index, Route(title, stories), len(placements.active) > 1
    for position, path in enumerate(placements):
        style: PathStyle = "standby" if path.is_standby else "further" if position else "first"
        record, numbers = path.latest, _numbered(path.latest)
        whose = f" ({path_name(path.role, path.share, is_split=is_split)})" if is_split or path.is_standby else ""
        events = (
            (record.ingress, "ingress"),
            *((f.site, f"{numbers[f.name]}. {f.name}{_on_gpu(f.variant)}{whose}") for f in record.functions),
            (_egress(record), "egress"),
        )
        for site, event in events:
            if site and site in index:
                route.stops.setdefault(index[site], {}).setdefault(event, style)
        hops = (hop for one in record.routes for hop in pairwise(one.path))
        known = ((index[a], index[b]) for a, b in hops if a in index and b in index)
        route.hops[style] = list(dict.fromkeys((*route.hops.get(style, ()), *known)))
    return route
