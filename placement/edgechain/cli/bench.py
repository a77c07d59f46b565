"""`edgechain bench`: rerun the papers' experiments and our own. All that is heavy is imported once it is called."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated

import typer

from edgechain.bench.settings import Experiment, Scale, Settings
from edgechain.cli.arguments import refuse, seconds
from edgechain.inputs.errors import InputError

_EXTRA = ("matplotlib", "topohub")


def bench(
    experiments: Annotated[
        list[Experiment] | None,
        typer.Argument(metavar="[EXPERIMENT]...", help=f"Any of: {', '.join(Experiment)}. By default all."),
    ] = None,
    scale: Annotated[
        Scale, typer.Option(help="How much of each sweep: smoke takes seconds, short minutes, and full hours.")
    ] = Scale.SHORT,
    seeds: Annotated[int, typer.Option(min=1, max=1000, metavar="N", help="How many draws of each scenario.")] = 3,
    first_seed: Annotated[int, typer.Option(min=0, max=10**9, metavar="N", help="The seed of the first draw.")] = 0,
    time_limit: Annotated[
        float | None,
        typer.Option(
            parser=seconds, metavar="DURATION", help="For one round; large batches get a multiple.  [default: 2s]"
        ),
    ] = None,
    topologies: Annotated[
        list[str] | None,
        typer.Option(
            "--topology",
            metavar="[EXPERIMENT=]SOURCE",
            help="A .graphml, .gml, node-link .json or Rocketfuel .latencies file, or a topohub name such as "
            "sndlib/germany50, in place of the real networks of one experiment or of all. Repeatable.",
        ),
    ] = None,
    files: Annotated[
        list[Path] | None,
        typer.Option("--filename", "-f", exists=True, metavar="PATH", help="Manifests for speed to measure instead."),
    ] = None,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FOLDER", help="Where CSV and plots are written as it goes.")
    ] = Path("bench-results"),
) -> None:
    """Compare the algorithms with the papers' baselines and with Kubernetes' schedulers.

    Needs the bench extra. Every plan is verified. Exits 2 on bad input.
    """
    if missing := [package for package in _EXTRA if not find_spec(package)]:
        refuse(InputError([f"bench needs {' and '.join(missing)}: pip install 'edgechain[bench]'"]))
    manifests = files[0] if files else None
    if files and files[1:]:
        raise typer.BadParameter("takes one file or folder, which has all the manifests", param_hint="--filename")
    chosen = experiments or ([Experiment.SPEED] if manifests else list(Experiment))
    if manifests and Experiment.SPEED not in chosen:
        raise typer.BadParameter("only speed reads manifests, and it was not chosen", param_hint="--filename")

    from edgechain.bench.runner import Benchmark

    draws = tuple(range(first_seed, first_seed + seeds))
    named = _by_experiment(topologies or (), chosen)
    try:
        benchmark = Benchmark(Settings(chosen, scale, draws, time_limit or Settings().time_limit, named, manifests))
        _show_progress(benchmark.run(output), len(benchmark.steps))
    except InputError as error:
        refuse(error)
    except OSError as error:
        refuse(InputError([f"{error.filename or output}: {error.strerror}"]))
    typer.echo(f"Wrote results.csv, summary.csv, run.json and a plot for each experiment to {output}")


def _by_experiment(topologies: Sequence[str], chosen: Sequence[Experiment]) -> dict[Experiment, list[str]]:
    named = defaultdict(list)
    for topology in topologies:
        prefix, is_for_one, source = topology.partition("=")
        if not is_for_one or Path(topology).exists():
            for experiment in set(chosen):
                named[experiment].append(topology)
        elif prefix in chosen:
            named[Experiment(prefix)].append(source)
        else:
            problem = f"{prefix} is not among the experiments to run: {', '.join(chosen)}"
            raise typer.BadParameter(problem, param_hint="--topology")
    return dict(named)


def _show_progress(steps: Iterator[object], total: int) -> None:
    """On standard error: a bar on a terminal, and a line for each step elsewhere."""
    from rich.console import Console
    from rich.progress import BarColumn, MofNCompleteColumn, Progress, TextColumn, TimeElapsedColumn

    console = Console(stderr=True)
    if not console.is_terminal:
        for number, step in enumerate(steps, 1):
            typer.echo(f"[{number}/{total}] {step}", err=True)
        return
    columns = BarColumn(20), MofNCompleteColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    # Drawing is rare, because it takes CPU time that a contender would be charged for.
    with Progress(*columns, console=console, refresh_per_second=1) as progress:
        task = progress.add_task("", total=total)
        for done, step in enumerate(steps):
            progress.update(task, completed=done, description=str(step))
        progress.update(task, completed=total, description="")
