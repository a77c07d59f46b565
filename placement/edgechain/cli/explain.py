"""`edgechain explain`: why one chain is where it is, or is not placed."""

from typing import Annotated

import typer

from edgechain.cli.arguments import refuse
from edgechain.cli.interrupts import interruptible
from edgechain.cli.output import Format, print_document
from edgechain.cli.progress import planning, progress
from edgechain.cli.sources import Context, Files, FromCluster, Kubeconfig, Namespace, Sources
from edgechain.inputs.errors import InputError
from edgechain.planning.simulation.what_if import WhatIf


def explain(
    ctx: typer.Context,
    chain: Annotated[str, typer.Argument(metavar="CHAIN", help="A ServiceChain: NAME or NAMESPACE/NAME.")],
    files: Files = None,
    cluster: FromCluster = False,
    output: Annotated[Format, typer.Option("--output", "-o", help="How to print it.")] = Format.TABLE,
    kubeconfig: Kubeconfig = None,
    context: Context = None,
    namespace: Namespace = None,
) -> None:
    """Show a chain hop by hop, or what would admit it. Changes nothing.

    A placed chain is shown with its latency budget, its instances and who shares them. A waiting one is shown with
    the constraint that binds and the least changes that would admit it, each checked by planning it. Without -f it
    reads the cluster. Exits 2 on bad input.
    """
    from edgechain.cli.explanation import print_explanation
    from edgechain.planning import explain as explaining

    objects = Sources(files, cluster or not files, kubeconfig, context, namespace).read(ctx)
    key = objects.chain(chain)
    with interruptible("this is what was found so far, and there may be more") as deadline:
        try:
            with progress("Planning") as line:
                what_if = WhatIf(deadline=deadline, watch=planning(line))
                plan = explaining.decide(what_if, objects.given, key, objects.cluster)
                line.say("Trying changes. Ctrl-C prints those found so far.")
                explanation = explaining.explain(what_if, objects.given, plan, key, objects.cluster)
        except InputError as error:
            refuse(error)
        if output is Format.TABLE:
            print_explanation(explanation)
        else:
            print_document(explanation.manifest(), output)
