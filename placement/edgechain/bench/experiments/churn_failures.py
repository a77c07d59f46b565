"""Arrivals, departures and failures: what each kind of chain gains in availability, and what that costs."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial

import networkx as nx

from edgechain.bench.churn.failures import Simulation
from edgechain.bench.panel import Panel, by_scale, networks
from edgechain.bench.results import Result
from edgechain.bench.scenarios.churn import timetable
from edgechain.bench.scenarios.churn_failures import DAY, KINDS, generate, outages
from edgechain.bench.settings import Experiment, Settings
from edgechain.planning.policy import Overrides

_PLOTTED = ("down_s", "recovering_s", "stranded_s", "admitted_pct", "cores_per_chain", "link_mbps_per_chain")


def panels(settings: Settings) -> Iterator[Panel]:
    arrivals = by_scale(settings, 3, 200, 2000)

    def run(graph: nx.Graph[str], load: int, seed: int) -> list[Result]:
        """Every kind meets the same chains and the same failures."""
        stays, overrides = timetable(arrivals, seed, load), Overrides(time_limit=settings.time_limit, seed=seed)
        results = []
        for kind in KINDS:
            manifests = generate(arrivals, seed, graph, kind)
            failures = outages(manifests, graph, seed, until=max(stay.leaves for stay in stays) * DAY)
            figures = Simulation(manifests, overrides, steered=kind.steered).play(stays, failures)
            results.append(Result(kind.name, "edgechain", figures, f"{len(failures)} failures"))
        return results

    loads = by_scale(settings, [20], [20], [10, 20, 40, 80, 160])
    topology = by_scale(settings, "abilene", "germany50", "germany50")
    for graph in networks(settings, Experiment.CHURN_FAILURES, f"sndlib/{topology}"):
        yield Panel(graph.name, "chains offered at a time", loads, partial(run, graph), _PLOTTED)
