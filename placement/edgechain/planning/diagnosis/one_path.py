"""Why there is no placement for one path.

Constraints are added to an empty network one at a time. The first that leaves no route within the latency bound is the
reason, and the route that was open until then shows where it binds.
"""

from dataclasses import replace

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.search import Search
from edgechain.algorithms.search.weights import Weights
from edgechain.api.conditions import Reason, Refusal
from edgechain.api.units import format_duration, rounded_up
from edgechain.model import constraints
from edgechain.model.arrays import UNLIMITED
from edgechain.model.constraints.compute import ComputeCapacity
from edgechain.model.constraints.latency import Latency, access_congested
from edgechain.model.constraints.shortage import nowhere
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.problem.chain import Chain
from edgechain.model.usage.relaxed_path import RelaxedPath, fastest_relaxed_path
from edgechain.model.usage.residual import ResidualCapacity
from edgechain.planning.diagnosis import links, nodes


def declined(algorithm: str) -> Refusal:
    return Refusal(Reason.DECLINED_BY_ALGORITHM, f"there is room for the chain, but {algorithm} did not use it")


def diagnose_path(ledger: Ledger, chain: Chain, algorithm: str, deadline: Deadline) -> Refusal:
    """For a chain on one path, or for one more path of a chain beside those that are booked."""
    with ledger.beside_siblings(chain):
        return _diagnose(ledger, chain, algorithm, deadline)


def _diagnose(ledger: Ledger, chain: Chain, algorithm: str, deadline: Deadline) -> Refusal:
    now = constraints.residual_capacity(ledger, chain)
    way = fastest_relaxed_path(chain, now)
    if not way.is_in_time:
        return _first_binding_rule(ledger, chain, now, way, deadline)
    search = Search(ledger, chain, Weights(chain), deadline.share(2))
    if search.lightest():
        return declined(algorithm)
    refusal = _self_contention(ledger, way, deadline) or links.too_slow(ledger, way, way, deadline)
    if search.gave_up:
        return replace(refusal, summary=f"{refusal.summary} (the search for another way was cut short)")
    return refusal


def _self_contention(ledger: Ledger, way: RelaxedPath, deadline: Deadline) -> Refusal | None:
    """If the chain competes with itself for a node or a link on its fastest way."""
    refusal, bound = nodes.crowding(ledger, way) or links.recrossing(ledger, way), way.chain.max_latency
    if refusal and bound < UNLIMITED and (other := links.fastest_placement(ledger, way.chain, deadline)):
        slower = f"the best way with room takes {rounded_up(other.latency)}, and maxLatency is {format_duration(bound)}"
        return replace(refusal, summary=f"{refusal.summary}; {slower}")
    return refusal


def _first_binding_rule(
    ledger: Ledger, chain: Chain, now: ResidualCapacity, final: RelaxedPath, deadline: Deadline
) -> Refusal:
    empty = Ledger(chain.network.hosts)
    room = ResidualCapacity.unconstrained(chain)
    room = Latency().narrow(empty, chain, ComputeCapacity().narrow(empty, chain, room))
    if refusal := nowhere(empty, chain, room) or nodes.no_common_site(chain, room):
        return refusal
    if not room.entries:
        return access_congested(ledger, chain, None, final)
    way = fastest_relaxed_path(chain, room)
    if not way.is_in_time:
        return links.too_slow(empty, way, final, deadline) if way.exists else links.no_route(chain, room)

    for constraint in constraints.REGISTRY.narrowing:
        narrower = constraint.narrow(ledger, chain, room)
        if not narrower.equals(room):
            left = final if narrower.equals(now) else fastest_relaxed_path(chain, narrower)
            if not left.is_in_time:
                return constraint.explain(ledger, way, left)
            room, way = narrower, left
    raise AssertionError("all the constraints together leave no way, but none of them closes the last")
