"""Runs the chosen experiments one step at a time. The output folder is up to date after each."""

import json
import math
import os
import platform
from collections.abc import Iterator
from dataclasses import asdict
from importlib import import_module
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.lp.program import Program
from edgechain.bench import plots
from edgechain.bench.panel import Panel
from edgechain.bench.results import Results, Row, Series
from edgechain.bench.settings import Experiment, Settings

_PACKAGES = ("edgechain", "numpy", "scipy", "ortools", "networkx", "topohub")


class Step(NamedTuple):
    """One point of one panel, with one seed."""

    experiment: Experiment
    panel: Panel
    x: float
    seed: int

    def __str__(self) -> str:
        return f"{self.experiment}: {self.panel.title}; {self.panel.x_label} {self.x}, seed {self.seed}"


class Benchmark:
    """One run of the chosen experiments."""

    def __init__(self, settings: Settings) -> None:
        """Reads every file that the settings name, so that a bad one raises InputError before anything runs."""
        self._settings = settings
        self._panels: dict[Experiment, list[Panel]] = {
            experiment: list(import_module(f"edgechain.bench.experiments.{experiment.name.lower()}").panels(settings))
            for experiment in Experiment
            if experiment in settings.experiments
        }
        self.steps = [
            Step(experiment, panel, x, seed)
            for experiment, panels in self._panels.items()
            for panel in panels
            for x in panel.points
            for seed in settings.seeds[: 1 if panel.first_seed_only else None]
        ]

    def run(self, folder: Path) -> Iterator[Step]:
        """Yields each step as it begins. An experiment is plotted when it ends, even if it was interrupted."""
        results = Results(folder)
        (folder / "run.json").write_text(json.dumps(self._circumstances(), indent=2, default=str), encoding="utf-8")
        _load_solvers()
        for experiment, panels in self._panels.items():
            first = len(results.rows)
            try:
                for step in (step for step in self.steps if step.experiment is experiment):
                    yield step
                    results.add(_rows(step))
            finally:
                plots.draw(folder / f"{experiment}.png", panels, results.rows[first:])

    def _circumstances(self) -> dict[str, object]:
        return {
            "settings": asdict(self._settings),
            "platform": platform.platform(),
            "cores": os.cpu_count(),
            "load_average_at_start": os.getloadavg()[0],
            "versions": {"python": platform.python_version()} | {name: version(name) for name in _PACKAGES},
        }


def _rows(step: Step) -> list[Row]:
    return [
        Row(Series(step.experiment, step.panel.title, step.x, contender, role), step.seed, figures, note)
        for contender, role, figures, note in step.panel.run(step.x, step.seed)
    ]


def _load_solvers() -> None:
    """Or whichever contender came first would pay for the imports."""
    import_module("scipy.sparse.csgraph")
    program = Program()
    program.row(program.variables(1, cost=1), lower=1)
    program.solve(Deadline(math.inf))
