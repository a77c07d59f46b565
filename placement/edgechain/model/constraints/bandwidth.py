"""A link carries no more than its bandwidth, in each direction."""

from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import replace
from functools import cache

import numpy as np

from edgechain.api.conditions import Reason, Refusal
from edgechain.api.placement import MoveReason
from edgechain.api.units import format_rate
from edgechain.model.constraints.base import Constraint, Violation
from edgechain.model.problem.chain import Chain
from edgechain.model.topology.graph import Path
from edgechain.model.usage.freed import Freed
from edgechain.model.usage.partial import PartialPlacement
from edgechain.model.usage.relaxed_path import RelaxedPath, fastest_relaxed_path
from edgechain.model.usage.residual import ResidualCapacity
from edgechain.model.usage.totals import RecordedPlacement, Totals
from edgechain.model.usage.usage import Usage


class Bandwidth(Constraint):
    """The rates of all routes over an arc add up to no more than its bandwidth."""

    def narrow(self, ledger: Usage, chain: Chain, room: ResidualCapacity) -> ResidualCapacity:
        return replace(room, arcs=room.arcs & ledger.load(chain.network).arcs_with_room(chain.rate))

    def check_route(self, draft: PartialPlacement, path: Path) -> Violation | None:
        network, booked, added = draft.chain.network, draft.load.traffic.item, dict[int, int]()
        for arc, rate in network.routing.demands(path, draft.next_rate):
            added[arc] = added.get(arc, 0) + rate
            if booked(arc) + draft.traffic.get(arc, 0) + added[arc] > network.bandwidth.item(arc):
                return Violation(f"the link from {network.link_name(arc)} has no room for it", MoveReason.LINK)
        return None

    def explain(self, ledger: Usage, before: RelaxedPath, after: RelaxedPath) -> Refusal:
        """Finds the widest way that is still in time, and names its narrowest link."""
        chain, network = before.chain, before.chain.network
        free = np.maximum(network.bandwidth - ledger.load(network).traffic, 0)
        widths = np.unique(free[free < chain.rate])[::-1].tolist()

        @cache
        def way(width: int) -> RelaxedPath:
            wide = replace(before.room, arcs=before.room.arcs & (free >= width))
            return before if width == widths[-1] else fastest_relaxed_path(chain, wide)

        width = widths[bisect_left(widths, True, key=lambda width: way(width).is_in_time)]
        arcs = [arc for path in way(width).routes for arc in network.graph.arcs(path) if free[arc] == width]
        narrowest = arcs[0] if arcs else int(np.flatnonzero(free == width)[0])
        within = " within maxLatency" if after.exists else ""
        summary = (
            f"the rate is {format_rate(chain.rate)}, and the widest way{within} has {format_rate(width)} free, "
            f"on the link from {network.link_name(narrowest)}"
        )
        summary += f"; {after.otherwise()}" if after.exists else ""
        return Refusal(Reason.INSUFFICIENT_BANDWIDTH, summary, "bandwidth", chain.rate, width)

    def may_admit(self, ledger: Usage, chain: Chain, freed: Freed) -> bool:
        if not (arcs := freed.bandwidth.get(chain.network)):
            return False
        network, most = chain.network, sum(map(chain.hop_rate, range(len(chain.shape.hops))))
        return any(
            had < most and freed.free_bandwidth(network, ends) >= max(had + 1, chain.rate) and chain.can_pass(ends[0])
            for ends, had in arcs.items()
        )

    def verify(self, totals: Totals, placed: RecordedPlacement) -> Iterator[str]:
        network = placed.chain.network
        for link in placed.traffic:
            _, tail, head = link
            if totals.traffic[link] > network.bandwidth[network.graph.index[network.index[tail], network.index[head]]]:
                yield f"link {tail} to {head} is overbooked"
