"""A chain's latency stays within its bound, and no newcomer lengthens a queue beyond what those in it can bear."""

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction

from edgechain.api.conditions import Reason, Refusal
from edgechain.api.placement import MoveReason
from edgechain.api.units import format_rate, rounded_up
from edgechain.model.arrays import UNLIMITED
from edgechain.model.constraints.base import Constraint, Violation
from edgechain.model.problem.chain import Chain, Placement, transit
from edgechain.model.usage.freed import Freed
from edgechain.model.usage.partial import PartialPlacement
from edgechain.model.usage.relaxed_path import RelaxedPath
from edgechain.model.usage.residual import ResidualCapacity
from edgechain.model.usage.totals import RecordedPlacement, Totals
from edgechain.model.usage.usage import Usage

_TOO_SLOW = "its latency is above maxLatency"


class Latency(Constraint):
    """The access queue and the critical path together take no longer than `maxLatency`, for every placed chain."""

    def narrow(self, ledger: Usage, chain: Chain, room: ResidualCapacity) -> ResidualCapacity:
        load, rate = ledger.load(chain.network), chain.rate
        entries = {site: load.queue_delay(site, rate) for site in room.entries if rate <= load.access_room(site)}
        return replace(room, entries=entries)

    def check_placement(self, draft: PartialPlacement, placement: Placement) -> Violation | None:
        if draft.chain.rate > draft.load.access_room(placement.ingress):
            return Violation("the access queue has no room for the chain", MoveReason.LATENCY)
        if transit(draft.chain, placement) > draft.time_allowed(placement.ingress):
            return Violation(_TOO_SLOW, MoveReason.LATENCY)
        return None

    def explain(self, ledger: Usage, before: RelaxedPath, after: RelaxedPath) -> Refusal:
        return access_congested(ledger, before.chain, before, after)

    def may_admit(self, ledger: Usage, chain: Chain, freed: Freed) -> bool:
        queues, faster = freed.access.get(chain.network, {}), freed.faster_links.get(chain.network)
        for site in queues.keys() & chain.ingress if queues else ():
            load = ledger.load(chain.network)
            room, (had_room, had_entering) = load.access_room(site), queues[site]
            is_shorter = chain.max_latency < UNLIMITED and load.entering[site] < had_entering
            if room >= chain.rate and (had_room < chain.rate or is_shorter):
                return True
        return any(chain.can_pass(tail) for tail, _ in faster) if faster else False

    def verify(self, totals: Totals, placed: RecordedPlacement) -> Iterator[str]:
        network, (_, ingress) = placed.chain.network, placed.ingress
        concerned, queue = [placed], Fraction(0)
        if access := network.spec.sites[network.index[ingress]].access:
            if (room := access.capacity - totals.entering[placed.ingress]) <= 0:
                yield f"{placed.name}: the access queue of {ingress} overflows"
                return
            queue = Fraction(8 * access.packet_size * 10**9, room)
            if totals.is_unchecked((self, placed.ingress)):
                concerned.append(min(totals.entrants[placed.ingress].values(), key=_slack))
        for one in concerned:
            if one.chain.max_latency < UNLIMITED and queue > _slack(one):
                yield f"{one.name}: {_TOO_SLOW}"


def _slack(placed: RecordedPlacement) -> int:
    return placed.chain.max_latency - placed.transit


def access_congested(ledger: Usage, chain: Chain, before: RelaxedPath | None, after: RelaxedPath) -> Refusal:
    """The refusal of a chain that an access queue keeps out. `before` is None if even an idle queue would."""
    network, load = chain.network, ledger.load(chain.network)
    site = before.ingress if before and after.room.entries else max(chain.ingress, key=load.access_room)
    queue, entering, room = network.queues[site], load.entering.item(site), max(load.access_room(site), 0)
    summary = f"the access of {network.sites[site]} carries {format_rate(entering)} of {format_rate(queue.capacity)}, "
    if chain.rate <= room:
        wait = load.queue_delay(site, chain.rate)
        summary += f"so this chain would queue there for {rounded_up(wait)}; {after.otherwise('best way')}"
        return Refusal(Reason.ACCESS_CONGESTED, summary, "latency", chain.max_latency, int(after.latency))
    if entering + chain.rate >= queue.capacity:
        summary += f"and must stay below that; the rate is {format_rate(chain.rate)}"
    else:
        summary += (
            f"and more than {format_rate(room)} on top would push a chain that enters there past its maxLatency; "
            f"the rate is {format_rate(chain.rate)}"
        )
    summary += f"; {after.otherwise()}" if len(chain.ingress) > 1 else ""
    return Refusal(Reason.ACCESS_CONGESTED, summary, "access", chain.rate, room)
