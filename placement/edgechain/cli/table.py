"""A plan for people: where each chain runs, why the others do not, and what that comes to on each network."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

import typer

from edgechain.api.fields import Key
from edgechain.api.placement import PlacementRecord
from edgechain.api.units import format_duration, format_rate
from edgechain.cli.output import count, print_columns, print_refusal
from edgechain.model.arrays import UNLIMITED
from edgechain.model.problem.chain import Chain
from edgechain.model.topology.network import Network
from edgechain.planning.simulation.offline import SimulationResult

_HEADINGS = ("CHAIN", "RATE", "LATENCY", "BOUND", "FUNCTION", "NODE", "ON", "INSTANCE", "ROUTE")


def print_plan(plan: SimulationResult) -> None:
    if not plan.decisions:
        typer.echo("There is no ServiceChain in the input.")
        return
    print_placements(plan, [key for key, decision in plan.decisions.items() if decision.placement])
    for key, decision in plan.decisions.items():
        if decision.refusal:
            message = decision.status(plan.planner.sources[key]).conditions[0].message
            print_refusal(f"{'/'.join(key)} is not placed", decision.refusal.reason, message)
    print_totals(plan)


def print_placements(plan: SimulationResult, keys: Iterable[Key]) -> None:
    placed = {key: decision.placement for key, decision in plan.decisions.items() if decision.placement}
    users = Counter((key[0], name) for key, record in placed.items() for name in {f.instance for f in record.functions})
    bookings = plan.planner.ledger.bookings
    print_columns(_HEADINGS, [row for key in keys for row in _rows(bookings[key].chain, placed[key], users)])


def print_totals(plan: SimulationResult) -> None:
    decisions = plan.decisions.values()
    for network in plan.planner.resolver.networks.values():
        typer.echo(_summary(plan, network))
    placed, pending = sum(bool(d.placement) for d in decisions), sum(d.is_pending for d in decisions)
    undecided = f"; {pending:,} not decided" if pending else ""
    typer.echo(f"{placed:,} of {count(len(decisions), 'chain')} placed{undecided}.")


def routes_by_end(record: PlacementRecord) -> dict[str, str]:
    """The routes that lead to each function, and to the egress."""
    return {
        end: ", ".join(dict.fromkeys(" > ".join(route.path) for route in arriving))
        for end, arriving in groupby(record.routes, key=lambda route: route.to)
    }


def _rows(chain: Chain, record: PlacementRecord, users: Counter[tuple[str, str]]) -> Iterator[Sequence[str]]:
    """One for each function, with the routes that lead to it, and one for the egress."""
    bound = "-" if chain.max_latency == UNLIMITED else format_duration(chain.max_latency)
    first = ("/".join(chain.key), format_rate(chain.rate), record.latency or "", bound)
    routes = routes_by_end(record)
    parallel = {member for stage in chain.shape.stages for member in stage[1:]}
    for member, function in enumerate(record.functions):
        sharing = users[chain.key[0], function.instance]
        yield (
            *(first if member == 0 else ("",) * len(first)),
            f"+ {function.name}" if member in parallel else function.name,
            function.node,
            function.variant.upper(),
            function.instance + (f" ({sharing} chains)" if sharing > 1 else ""),
            routes[function.name],
        )
    if "egress" in routes:
        yield (*("",) * len(first), "(egress)", "", "", "", routes["egress"])


def _summary(plan: SimulationResult, network: Network) -> str:
    ledger, policy = plan.planner.ledger, plan.planner.policies[network.name]
    bookings, instances = ledger.bookings_on(network), ledger.load(network).instances
    parts = [
        f"{count(len(bookings), 'chain')} at {format_rate(sum(booking.chain.rate for booking in bookings))}",
        f"{count(int(instances.sum()), 'instance')} on {count(int((instances > 0).sum()), 'node')}",
        policy.objective.display.format(policy.objective.total(ledger, network)),
    ]
    cycles = [cycle for cycle in plan.cycles if cycle.network == network.name]
    if cycles:
        parts.append(f"{policy.algorithm} took {sum(cycle.seconds for cycle in cycles):.2f}s")
    if len(cycles) == 1 and (bound := cycles[0].outcome.bound):
        parts.append(bound.describe())
    notes = dict.fromkeys(f"\n  {cycle.outcome.note}" for cycle in cycles if cycle.outcome.note)
    return f"{network.name}: {'; '.join(parts)}{''.join(list(notes)[:3])}"
