"""`edgechain plan`: decide chains from files, with the code that the operator runs."""

import json
import sys
from collections.abc import Iterator
from enum import StrEnum
from typing import Annotated, Any

import typer
import yaml

from edgechain.algorithms.registry import NAMES, configure
from edgechain.api.network import Objective
from edgechain.cli.arguments import refuse, seconds
from edgechain.cli.sources import Context, Files, FromCluster, Kubeconfig, Namespace, Sources
from edgechain.cli.table import print_plan
from edgechain.inputs.errors import InputError
from edgechain.inputs.manifests import Input
from edgechain.planning import offline
from edgechain.planning.policy import Overrides


class Format(StrEnum):
    TABLE = "table"
    JSON = "json"
    YAML = "yaml"


def _algorithm(name: str) -> str:
    try:
        configure(name, {})
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    return name


def plan(
    ctx: typer.Context,
    files: Files = None,
    cluster: FromCluster = False,
    kubeconfig: Kubeconfig = None,
    context: Context = None,
    namespace: Namespace = None,
    algorithm: Annotated[
        str | None, typer.Option(parser=_algorithm, metavar="NAME", help=f"One of: {', '.join(NAMES)}.")
    ] = None,
    objective: Annotated[Objective | None, typer.Option(case_sensitive=False, help="What to optimise.")] = None,
    time_limit: Annotated[
        float | None, typer.Option(parser=seconds, metavar="DURATION", help="For one round, such as 10s.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, max=2**31 - 1, metavar="N", help="Seed of random choices.")] = None,
    one_by_one: Annotated[
        bool, typer.Option("--one-by-one", help="Decide each chain in input order, unaware of the later ones.")
    ] = False,
    strict: Annotated[bool, typer.Option("--strict", help="Exit 1 if a chain is not placed.")] = False,
    output: Annotated[Format, typer.Option("--output", "-o", help="How to print the plan.")] = Format.TABLE,
) -> None:
    """Plan ServiceChains without a cluster.

    Reads EdgeNetworks, NetworkFunctions, ServiceChains, Nodes, Pods and PriorityClasses, and passes over other kinds.
    A chain that comes with a valid status.placement keeps it. The algorithm, objective, time limit and seed default to
    each network's spec.placement. Exits 2 on bad input.
    """
    given = Sources(files, cluster, kubeconfig, context, namespace).read(ctx).given
    try:
        result = offline.plan(given, Overrides(algorithm, objective, time_limit, seed), one_by_one=one_by_one)
    except InputError as error:
        refuse(error)

    if output is Format.TABLE:
        print_plan(result)
    elif output is Format.JSON:
        items = ",\n".join(json.dumps(item, default=str) for item in _items(given, result))
        sys.stdout.write(f'{{"apiVersion": "v1", "kind": "List", "items": [\n{items}\n]}}\n')
    else:
        document = {"apiVersion": "v1", "kind": "List", "items": list(_items(given, result))}
        yaml.dump(document, sys.stdout, Dumper=yaml.CSafeDumper, sort_keys=False, width=120)
    if strict and not all(decision.placement for decision in result.decisions.values()):
        raise typer.Exit(1)


def _items(given: Input, result: offline.Plan) -> Iterator[dict[str, Any]]:
    for key, decision in result.decisions.items():
        manifest, status = given.chains[key], decision.status(given.inventory.chains[key])
        yield {**manifest, "metadata": {**manifest["metadata"], "namespace": key[0]}, "status": status.manifest()}
