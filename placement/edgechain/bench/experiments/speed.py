"""How fast `auto` is: for one chain, to its first plan of a large batch, and as a whole process."""

from __future__ import annotations

import json
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np

from edgechain.bench import first_plan, meter
from edgechain.bench.panel import Panel, by_scale, networks
from edgechain.bench.results import Result
from edgechain.bench.scenarios import chain_reuse, load_factor_sharing
from edgechain.bench.scenarios.parts import Manifest
from edgechain.bench.settings import Experiment, Settings
from edgechain.bench.trial import Trial, algorithm
from edgechain.inputs.errors import InputError
from edgechain.inputs.manifests import load, parse
from edgechain.model.cluster.snapshot import Snapshot

_PATIENCE = 20
"""Times the time limit, for a whole process."""
_ROOM_FOR_1000, _ROOM_FOR_10_000 = 3, 20
"""Times the capacities of the chain-reuse paper, which are for 100 chains."""

_Draw = Callable[[int, int], list[Manifest]]


def panels(settings: Settings) -> Iterator[Panel]:
    time_limit = _PATIENCE * settings.time_limit
    online_panel = partial(Panel, x_label="chains", plotted=["median_ms", "p99_ms"], first_seed_only=True)
    process_panel = partial(Panel, x_label="chains", plotted=["wall_s", "peak_mib"], first_seed_only=True)

    if path := settings.manifests:
        given = load([path]).snapshot
        if not (count := len(Trial(given).chains)):
            raise InputError([f"{path}: has no valid ServiceChain that waits to be placed"])
        yield online_panel("one chain", points=[count], run=lambda _, seed: _one_by_one(given, seed, time_limit))
        yield process_panel("first plan", points=[count], run=lambda _, seed: _first_plan(path))
        yield process_panel("whole process", points=[count], run=lambda _, seed: _whole(path, seed, time_limit))
        return

    def one_chain(draw: _Draw, chains: int, seed: int) -> list[Result]:
        return _one_by_one(parse(draw(chains, seed)).snapshot, seed, time_limit)

    def first(draw: _Draw, chains: int, seed: int) -> list[Result]:
        with _as_file(draw(chains, seed)) as file:
            return _first_plan(file)

    def whole(draw: _Draw, chains: int, seed: int) -> list[Result]:
        with _as_file(draw(chains, seed)) as file:
            return _whole(file, seed, time_limit)

    sites = by_scale(settings, 5, 250, 250)
    batches: list[tuple[str, _Draw, int]] = [
        (f"{sites} sites", partial(load_factor_sharing.generate, size=sites), by_scale(settings, 20, 40_000, 40_000))
    ]
    for graph in networks(settings, Experiment.SPEED, by_scale(settings, "sndlib/abilene", *["backbone/europe"] * 2)):
        draw, where = partial(chain_reuse.generate, graph=graph, running=False), f"{graph.name}, {len(graph)} sites"
        run = partial(one_chain, partial(draw, room=_ROOM_FOR_1000))
        yield online_panel(f"one chain, {where}", points=[by_scale(settings, 10, 1000, 1000)], run=run)
        batches.append((where, partial(draw, room=_ROOM_FOR_10_000), by_scale(settings, 10, 10_000, 10_000)))
    for where, batch, most in batches:
        yield process_panel(f"first plan, {where}", points=[most // 10, most], run=partial(first, batch))
        yield process_panel(f"whole process, {where}", points=[most], run=partial(whole, batch))


def _one_by_one(snapshot: Snapshot, seed: int, time_limit: float) -> list[Result]:
    """The two take turns at each chain, each on its own ledger, so that load on the machine falls on both alike."""
    trials = {contender: Trial(snapshot, seed) for contender in (algorithm("auto"), algorithm("cdfsa-pga"))}
    ours, theirs = trials.values()
    for index in range(len(ours.chains)):
        for contender, trial in trials.items():
            trial.play(contender, [trial.chains[index]], time_limit)
    results = []
    for contender, trial in trials.items():
        figures = trial.figures() | {"times_faster": float(np.median(theirs.wall) / np.median(trial.wall))}
        figures["median_ms"], figures["p99_ms"] = 1000 * np.percentile(trial.wall, [50, 99])
        figures["median_cpu_ms"], figures["p99_cpu_ms"] = 1000 * np.percentile(trial.cpu, [50, 99])
        results.append(Result(contender.name, contender.role, figures))
    return results


def _first_plan(path: Path) -> list[Result]:
    """The times are the algorithm's, and the memory is the process's."""
    output, usage = meter.run([sys.executable, "-m", first_plan.__name__, str(path)])
    return [Result("auto", "edgechain", usage | json.loads(output))]


def _whole(path: Path, seed: int, time_limit: float) -> list[Result]:
    """`edgechain plan`, from the start of Python to the last line of its answer. It verifies its own plan."""
    options = ["--algorithm", "auto", "--seed", str(seed), "--time-limit", f"{time_limit * 1000:.0f}ms", "-o", "json"]
    output, usage = meter.run([sys.executable, "-m", "edgechain.cli", "plan", "-f", str(path), *options])
    placed = ["placement" in chain["status"] for chain in json.loads(output)["items"]]
    figures = {"chains": len(placed), "admitted": sum(placed), "admitted_pct": 100 * sum(placed) / len(placed)}
    return [Result("auto", "edgechain", usage | figures | {"time_limit_s": time_limit})]


@contextmanager
def _as_file(manifests: list[Manifest]) -> Iterator[Path]:
    with TemporaryDirectory() as folder:
        path = Path(folder, "scenario.json")
        path.write_text(json.dumps(manifests), encoding="utf-8")
        yield path
