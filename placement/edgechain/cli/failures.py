"""`edgechain plan --failures` for people: each failure with the chains that it bears on, and then the totals."""

from collections import Counter
from typing import get_args

import typer

from edgechain.cli.output import count, paragraph, print_columns
from edgechain.planning.simulation.failure_report import Effect, FailureKind, FailureReport

_HEADINGS = ("WITHOUT", "CHAIN", "EFFECT", "DETAIL")


def print_failures(report: FailureReport) -> None:
    rows = [
        (f"{failure.kind.lower()} {failure.name}", f"{chain.namespace}/{chain.name}", chain.effect, chain.message)
        for failure in report.failures
        for chain in failure.chains
    ]
    print_columns(_HEADINGS, rows)

    tried = Counter(failure.kind for failure in report.failures)
    nodes, links, sites = (count(tried[kind], kind.lower()) for kind in get_args(FailureKind))
    lines = [f"Tried the loss of {nodes}, {links} and {sites}, with {count(report.placed_chains, 'chain')} placed."]
    if report.waiting_chains:
        lines.append(f"Left out for want of a placement: {count(report.waiting_chains, 'chain')}.")
    for effect in Effect:
        hit = [
            (index, (chain.namespace, chain.name))
            for index, failure in enumerate(report.failures)
            for chain in failure.chains
            if chain.effect is effect
        ]
        if hit:
            failures, chains = (len(set(column)) for column in zip(*hit, strict=True))
            lines.append(f"{effect}: {count(chains, 'chain')}, by {count(failures, 'failure')}")
    typer.echo("\n".join(paragraph(line, "") for line in lines))
