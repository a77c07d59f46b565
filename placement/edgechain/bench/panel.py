"""An experiment is a list of panels, and a panel is one sweep."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeVar

import networkx as nx

from edgechain.api.fields import MAX_LINKS, MAX_SITES
from edgechain.bench.results import Result
from edgechain.bench.settings import Experiment, Scale, Settings
from edgechain.inputs.errors import InputError
from edgechain.inputs.topology import read_topology

_T = TypeVar("_T")


@dataclass(frozen=True, slots=True)
class Panel:
    """One sweep of an experiment, which becomes one plot."""

    title: str
    x_label: str
    points: Sequence[float]
    run: Callable[[Any, int], list[Result]]
    """Of a point and a seed."""
    plotted: Sequence[str]
    """Figures, each of which gets a plot."""
    first_seed_only: bool = False


def by_scale(settings: Settings, smoke: _T, short: _T, full: _T) -> _T:
    return {Scale.SMOKE: smoke, Scale.SHORT: short, Scale.FULL: full}[settings.scale]


def networks(settings: Settings, experiment: Experiment, *defaults: str) -> list[nx.Graph[str]]:
    """The topologies that the user has named for an experiment, or else its own."""
    graphs: list[nx.Graph[str]] = []
    for source in settings.topologies.get(experiment) or defaults:
        graph = read_topology(source)
        if not 3 <= len(graph) <= MAX_SITES or graph.size() > MAX_LINKS:
            limits = f"3 to {MAX_SITES} sites and at most {MAX_LINKS} links"
            raise InputError([f"{source}: has {len(graph)} sites and {graph.size()} links; a benchmark needs {limits}"])
        if (parts := nx.number_connected_components(graph)) > 1:
            raise InputError([f"{source}: falls into {parts} parts with no link between them"])
        if any(other.name == graph.name for other in graphs):
            raise InputError([f"{source}: {experiment} already has a topology named {graph.name}"])
        graphs.append(graph)
    return graphs
