"""`edgechain map`: one picture of a network, from files or a cluster."""

import sys
from enum import StrEnum
from typing import Annotated

import typer

from edgechain.api import labels
from edgechain.api.chain import ServiceChain
from edgechain.api.fields import Key, suggestion
from edgechain.api.network import EdgeNetwork
from edgechain.cli.arguments import refuse, warn
from edgechain.cli.interrupts import interruptible
from edgechain.cli.progress import planning, progress
from edgechain.cli.sources import Context, Files, FromCluster, Kubeconfig, Namespace, Objects, Sources
from edgechain.inputs.errors import InputError
from edgechain.model.cluster.snapshot import Invalid, Snapshot
from edgechain.planning.planner import Planner
from edgechain.planning.simulation.what_if import WhatIf

_MOST_WARNINGS = 10


class Format(StrEnum):
    """The output formats of `edgechain map`."""

    HTML = "html"
    SVG = "svg"


def draw(
    ctx: typer.Context,
    network: Annotated[
        str | None, typer.Argument(metavar="[NETWORK]", help="An EdgeNetwork. By default the chain's, or the only one.")
    ] = None,
    files: Files = None,
    cluster: FromCluster = False,
    chain: Annotated[
        str | None,
        typer.Option("--chain", metavar="CHAIN", help="Show the route of this ServiceChain: NAME or NAMESPACE/NAME."),
    ] = None,
    output: Annotated[
        Format, typer.Option("--output", "-o", help="A page with zoom and search, or a picture for a document.")
    ] = Format.HTML,
    kubeconfig: Kubeconfig = None,
    context: Context = None,
    namespace: Namespace = None,
) -> None:
    """Print a picture of a network: sites, GPUs, link load and a chain's route. Changes nothing.

    Chains from files are planned first. Without -f it draws the cluster as it is. Redirect the output to a file, which
    needs no other. Exits 2 on bad input.
    """
    from edgechain.cli.drawing import documents
    from edgechain.cli.drawing.figure import figure_of
    from edgechain.cli.drawing.scene import scene_of
    from edgechain.inputs.topology.coordinates import read_coordinates

    if sys.stdout.isatty():
        ctx.fail(f"A picture is of no use on a terminal; add > map.{output} to the command.")
    objects = Sources(files, cluster or not files, kubeconfig, context, namespace).read(ctx)
    try:
        key = objects.chain(chain) if chain else None
        name = _name(objects.given.snapshot, network, key)
        declared = _valid(name, objects.given.snapshot.networks[name])
        positions, faults = read_coordinates(declared.metadata.coordinates, {s.name for s in declared.spec.sites})
        for fault in faults[:_MOST_WARNINGS]:
            warn(f"EdgeNetwork {name}: {labels.COORDINATES}: {fault}")

        with interruptible("the picture shows the best plan so far") as deadline:
            with progress("Planning") as line:
                planner = _planner(objects, WhatIf(deadline=deadline, watch=planning(line)))
                line.say("Drawing")
                scene = scene_of(planner, _valid(name, planner.networks[name]), key)
                figure = figure_of(scene, positions)
            sys.stdout.write((documents.svg if output is Format.SVG else documents.html)(scene, figure))
    except InputError as error:
        refuse(error)


def _name(snapshot: Snapshot, name: str | None, chain: Key | None) -> str:
    if chain:
        source, title = snapshot.chains[chain], f"ServiceChain {'/'.join(chain)}"
        if not isinstance(source, ServiceChain):
            raise InputError([f"{title} is invalid: {source.problem}"])
        if name not in (None, source.spec.network):
            raise InputError([f"{title} is on the network {source.spec.network}, not on {name}"])
        name = source.spec.network
    known = sorted(snapshot.networks)
    if not known:
        raise InputError(["there is no EdgeNetwork to draw"])
    if name is None and len(known) > 1:
        raise InputError([f"there are {len(known)} EdgeNetworks, so name one: {', '.join(known[:10])}"])
    if name is not None and name not in known:
        hint = suggestion(name, known) or f"; try {', '.join(known[:10])}, or -f for a file"
        raise InputError([f"there is no EdgeNetwork {name}{hint}"])
    return name or known[0]


def _valid(name: str, network: EdgeNetwork | Invalid) -> EdgeNetwork:
    if isinstance(network, Invalid):
        raise InputError([f"EdgeNetwork {name} is invalid: {network.problem}"])
    return network


def _planner(objects: Objects, what_if: WhatIf) -> Planner:
    if not objects.cluster:
        return what_if.plan(objects.given).planner
    # A cluster by itself is booked from its records, and a chain that waits there is left waiting.
    return what_if.settled(objects.given).planner if objects.given.origins else Planner(objects.given.snapshot)
