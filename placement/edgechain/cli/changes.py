"""A what-if for people: only the chains that something happens to."""

from collections import Counter
from collections.abc import Iterator, Sequence

import typer

from edgechain.api.placement import FunctionRecord, PlacementRecord
from edgechain.api.units import format_rate
from edgechain.cli.output import count, paragraph, print_columns, print_refusal
from edgechain.cli.table import print_placements, routes_by_end
from edgechain.planning.simulation.what_if import Change, Difference

_HEADINGS = ("CHAIN", "CHANGE", "WHAT", "FROM", "TO")


def print_changes(title: str, difference: Difference) -> None:
    plan, changes = difference.plan, difference.changes
    decisions, tally = plan.decisions, Counter(changes.values())
    parts = [f"{tally[change]:,} {change}" for change in Change if tally[change]]
    unchanged = f"{count(len(decisions) - len(changes), 'chain')} unchanged"
    typer.secho(paragraph(f"{title}: {', '.join((*parts, unchanged))}.", "") + "\n", bold=True)

    print_placements(plan, [key for key, change in changes.items() if change is Change.PLACED])
    rows: list[Sequence[str]] = []
    for key, change in changes.items():
        if (old := difference.before.get(key)) and old.running and (new := decisions[key].placement):
            first, *others = list(_differences(old.running, new)) or [("spec", "", "(it stays where it is)")]
            rows += [("/".join(key), change, *first), *(("", "", *row) for row in others)]
    print_columns(_HEADINGS, rows)

    for key, change in changes.items():
        decision, source = decisions[key], plan.planner.sources[key]
        if refusal := decision.refusal:
            if change is Change.STRANDED and decision.previous:
                texts = [f"it cannot stay: {decision.cause(source)}", f"it cannot move: {refusal.message}"]
            else:
                texts = [decision.status(source).conditions[0].message]
            print_refusal(f"{'/'.join(key)} would be {change}", refusal.reason, *texts)


def _differences(old: PlacementRecord, new: PlacementRecord) -> Iterator[tuple[str, str, str]]:
    before, after = ({function.name: function for function in record.functions} for record in (old, new))
    for name in before | after:
        if before.get(name) != after.get(name):
            yield name, _where(before.get(name), after.get(name)), _where(after.get(name), before.get(name))
    was, now = _figures(old), _figures(new)
    for name in now | was:
        if was.get(name) != now.get(name):
            yield name, was.get(name, "-"), now.get(name, "-")


def _where(function: FunctionRecord | None, other: FunctionRecord | None) -> str:
    """With as much as it takes to tell the two apart."""
    if not function:
        return "-"
    node = function.node + " (GPU)" * (function.variant == "gpu")
    if not other or (other.node, other.variant) != (function.node, function.variant):
        return node
    if other.instance != function.instance:
        return f"{node}, {function.instance}"
    return ", ".join((node, *(f"{resource} {amount}" for resource, amount in (function.requests or {}).items())))


def _figures(record: PlacementRecord) -> dict[str, str]:
    routes = {f"route to {end}": routes for end, routes in routes_by_end(record).items()}
    return routes | {"rate": format_rate(record.rate) if record.rate else "-", "latency": record.latency or "-"}
