"""Refusals that the network causes: no route, latency, access queues, bandwidth and switch tables."""

from bisect import bisect_left
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cache, reduce
from itertools import groupby

import numpy as np

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.search import Search
from edgechain.algorithms.search.layers import Candidate, ResidualCapacity
from edgechain.algorithms.search.weights import Weights
from edgechain.api.conditions import Reason, Refusal
from edgechain.api.units import format_duration, format_rate, listed, rounded_up
from edgechain.model.arrays import UNLIMITED
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.problem.chain import Chain
from edgechain.model.topology.graph import Path
from edgechain.model.topology.network import Network
from edgechain.planning.diagnosis.relaxed_path import RelaxedPath, fastest_relaxed_path


def _by(chain: Chain, routes: Iterable[Path]) -> str:
    """The sites along the way. Parallel branches make no one way, so there each site is named once."""
    sites = [site for site, _ in groupby(site for path in routes for site in path)]
    return listed(chain.network.names(sites if chain.shape.is_series else dict.fromkeys(sites)))


def _link(network: Network, arc: int) -> str:
    return " to ".join(network.names((network.graph.tail.item(arc), network.graph.head.item(arc))))


def no_route(chain: Chain, room: ResidualCapacity) -> Refusal:
    network = chain.network
    reached = reduce(np.minimum, (network.latency_tree(site).distance for site in room.entries)) < np.inf
    summary = f"no links lead from {listed(network.names(room.entries))} to "
    if chain.egress is not None and not reached[chain.egress]:
        return Refusal(Reason.NO_ROUTE, summary + network.sites[chain.egress])
    for member in chain.members:
        sites = {site for option in member.options for site in network.site_of[room.hosts[option]].tolist()}
        if not reached[list(sites)].any():
            return Refusal(
                Reason.NO_ROUTE, f"{summary}{listed(network.names(sorted(sites)))}, where {member.name} can run"
            )
    return Refusal(Reason.NO_ROUTE, summary + "sites that between them can run the functions and reach the end")


def fastest_placement(ledger: Ledger, chain: Chain, deadline: Deadline) -> Candidate | None:
    """The best that the chain could really have on this ledger, if it had no bound."""
    unbounded = replace(chain, max_latency=UNLIMITED)
    return Search(ledger, unbounded, Weights(unbounded), deadline).lightest()


def too_slow(ledger: Ledger, way: RelaxedPath, now: RelaxedPath, deadline: Deadline) -> Refusal:
    """`way` may be of an idle network. If its latency cannot be had `now`, raising the bound to it would not help."""
    chain = way.chain
    if best := fastest_placement(ledger, chain, deadline):
        latency, figure = best.latency, f"{rounded_up(best.latency)} by {_by(chain, best.placement.routes)}"
    else:
        latency = int(way.latency)
        figure = f"at least {rounded_up(latency)}, by {_by(chain, way.routes)}"
    title = "best possible latency" if latency == way.latency else "best latency found"  # the search has a budget
    summary = f"{title} is {figure}; maxLatency is {format_duration(chain.max_latency)}"
    if not now.exists:
        summary += "; at present there is no room for the chain at any latency"
    elif now.latency > latency * 1.01:  # less is the drift of a queue, and would rewrite status for nothing
        summary += f"; under the present load it would be at least {rounded_up(now.latency)}"
    return Refusal(Reason.LATENCY_UNREACHABLE, summary, "latency", chain.max_latency, latency)


def access_congested(ledger: Ledger, chain: Chain, before: RelaxedPath | None, after: RelaxedPath) -> Refusal:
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


def bandwidth(ledger: Ledger, chain: Chain, before: RelaxedPath, after: RelaxedPath) -> Refusal:
    """Finds the widest way that is still in time, and names its narrowest link."""
    network = chain.network
    free = np.maximum(network.bandwidth - ledger.load(network).traffic, 0)
    widths = np.unique(free[free < chain.rate])[::-1].tolist()

    @cache
    def way(width: int) -> RelaxedPath:
        return before if width == widths[-1] else fastest_relaxed_path(chain, replace(before.room, arcs=free >= width))

    width = widths[bisect_left(widths, True, key=lambda width: way(width).is_in_time)]
    arcs = [arc for path in way(width).routes for arc in network.graph.arcs(path) if free[arc] == width]
    narrowest = arcs[0] if arcs else int(np.flatnonzero(free == width)[0])
    within = " within maxLatency" if after.exists else ""
    summary = (
        f"the rate is {format_rate(chain.rate)}, and the widest way{within} has {format_rate(width)} free, "
        f"on the link from {_link(network, narrowest)}"
    )
    summary += f"; {after.otherwise()}" if after.exists else ""
    return Refusal(Reason.INSUFFICIENT_BANDWIDTH, summary, "bandwidth", chain.rate, width)


def recrossing(ledger: Ledger, way: RelaxedPath) -> Refusal | None:
    """If this way crosses a link more often than the link has room for."""
    chain, network = way.chain, way.chain.network
    for arc, times in Counter(arc for path in way.routes for arc in network.graph.arcs(path)).items():
        free = network.bandwidth.item(arc) - ledger.load(network).traffic.item(arc)
        if times * chain.rate > free:
            summary = (
                f"{times} of its routes cross the link from {_link(network, arc)}, "
                f"which needs {format_rate(times * chain.rate)}; {format_rate(free)} is free"
            )
            return Refusal(Reason.INSUFFICIENT_BANDWIDTH, summary, "bandwidth", times * chain.rate, free)
    return None


def table_full(ledger: Ledger, chain: Chain, before: RelaxedPath, after: RelaxedPath) -> Refusal:
    network, load = chain.network, ledger.load(chain.network)
    full = ~load.sites_with_room()
    site = next((site for path in before.routes for site in path if full[site]), int(full.argmax()))
    summary = (
        f"the chain needs a forwarding rule at {network.sites[site]}, where {load.rules[site]} of "
        f"{network.table_size[site]} are taken; {after.otherwise()}"
    )
    return Refusal(Reason.FORWARDING_TABLE_FULL, summary, "forwardingRules", 1, 0)
