"""The valid placement that differs least from an invalid one: other routes first, then the fewest moves."""

from collections.abc import Mapping
from dataclasses import replace

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.search import Search
from edgechain.api.placement import PlacementRecord
from edgechain.model.constraints.compute import hosts_open_to
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.objectives.base import Objective
from edgechain.model.objectives.score import preferences_met
from edgechain.model.problem.chain import Chain, Incumbent, Member, Option, Placement
from edgechain.planning.disruption.move_cost import MoveCost
from edgechain.planning.state.node_exceptions import FunctionOnNode

_MOVE_PENALTY = 1000.0
"""No price outweighs a move."""

Pins = dict[int, tuple[Option, ...]]
"""Narrower options, by member."""


def minimal_move(
    ledger: Ledger,
    chain: Chain,
    objective: Objective,
    record: PlacementRecord,
    wishes: Mapping[int, tuple[Option, ...]],
    strikes: Mapping[FunctionOnNode, int],
    deadline: Deadline,
) -> Placement | None:
    """On a ledger without the chain. `wishes` say where members should go if they have to move, and can."""
    weights = MoveCost(ledger, chain, objective, record, _MOVE_PENALTY, 1, strikes)
    currents = {m: own for m, own in chain.incumbents.items() if hosts_open_to(ledger, chain, own.variant)[own.host]}
    staying = {m: chain.members[m].only(current.variant, current.host) for m, current in currents.items()}

    def search(pins: Pins, searches_left: int) -> Placement | None:
        members = tuple(_narrowed(member, pins.get(m), currents.get(m)) for m, member in enumerate(chain.members))
        found = Search(ledger, replace(chain, members=members), weights, deadline.share(searches_left)).best()
        return found.placement if found else None

    pins = dict(staying)
    if not (best := search(pins, 2 if pins else 1)):
        if not pins or not (best := search({}, 2)):
            return None
        # The move penalty has kept most at home. The search's budget is small, so make sure of each of the others.
        pins = {m: options for m, options in staying.items() if currents[m].has(best.slots[m])}
        for member in sorted(staying.keys() - pins.keys()):
            if not deadline.passed and (fewer := search(pins | {member: staying[member]}, len(staying))):
                best, pins[member] = fewer, staying[member]
    for member, options in wishes.items():
        is_open = member not in pins and options and not deadline.passed
        granted = search(pins | {member: options}, len(wishes)) if is_open else None
        if granted and preferences_met(chain, granted) >= preferences_met(chain, best):
            best, pins[member] = granted, options
    return best


def _narrowed(member: Member, pinned: tuple[Option, ...] | None, current: Incumbent | None) -> Member:
    """A repair is no occasion to fetch a GPU for a function that can stay on its CPU."""
    stays_on_cpu = current is not None and current.variant.processor == "cpu"
    return replace(member, options=pinned or member.options, prefers_gpu=member.prefers_gpu and not stays_on_cpu)
