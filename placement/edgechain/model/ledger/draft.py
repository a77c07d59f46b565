"""A placement under construction, judged piece by piece against the ledger and against its own earlier pieces.

This is where the seven rules are decided. Algorithms build with a draft, and the ledger replays every proposal through
one before it books, so the two cannot disagree. A draft books nothing, and is void once the ledger changes.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import StrEnum
from typing import TYPE_CHECKING

from edgechain.model.arrays import Bools
from edgechain.model.problem.chain import Chain, Option, Placement, Spot, transit
from edgechain.model.topology.graph import Path

if TYPE_CHECKING:
    from edgechain.model.ledger.ledger import Ledger


class Violation(StrEnum):
    """The rule that a proposal breaks."""

    SHAPE = "it does not match the chain's ingress, functions and egress"
    NODE = "a function may not run on its node"
    NODE_CAPACITY = "a node has no room for an instance"
    INSTANCE = "an instance has no room for the chain"
    LINK = "a route follows a link that does not exist"
    BANDWIDTH = "a link has no room for the chain"
    FORWARDING = "a switch table is full"
    ACCESS = "the access queue has no room for the chain"
    LATENCY = "its latency is above maxLatency"
    COLOCATION = "its functions are not at one site"
    ANTI_AFFINITY = "it is too near a chain that it must avoid"


class Draft:
    """Spots are added in order of member, and routes in order of hop; each can be taken back, last first."""

    def __init__(self, ledger: Ledger, chain: Chain) -> None:
        self.ledger = ledger
        self.chain = chain
        self.load = ledger.load(chain.network)
        self.forbidden = ledger.forbidden_hosts(chain)
        self.spots: list[Spot] = []
        self.routes: list[Path] = []
        self.arcs: list[list[int]] = []
        """By route."""
        self._crossings: dict[int, int] = {}

    def placement(self, ingress: int) -> Placement:
        return Placement(ingress, tuple(self.spots), tuple(self.routes))

    def starts(self, spot: Spot) -> bool:
        """Whether using a spot would start an instance."""
        return spot not in self.spots and not self.ledger.instances.at(spot)

    def spot_violation(self, spot: Spot) -> Violation | None:
        """Why the next member cannot use a spot."""
        variant, host, _ = spot
        option = self.chain.members[len(self.spots)].option(variant)
        if not option or not option.hosts[host]:
            return Violation.NODE
        if host in self.forbidden:
            return Violation.ANTI_AFFINITY
        if self.chain.colocate and self.spots and self.spots[0].site != spot.site:
            return Violation.COLOCATION
        running, uses = self.ledger.instances.at(spot), self.spots.count(spot) + 1
        rate, flows = (running.rate, running.flows) if running else (0, 0)
        if rate + uses * self.chain.rate > variant.capacity or flows + uses > variant.max_flows:
            return Violation.INSTANCE
        if not running and uses == 1:
            for resource, amount in variant.requests(self.chain.rate).items():
                if amount > self.free(resource, host):
                    return Violation.NODE_CAPACITY
        return None

    def free(self, resource: str, host: int) -> int:
        """What a host has left once the draft's own instances have started."""
        free: int = self.ledger.nodes.free(resource).item(host)
        for spot in set(self.spots):
            if spot.host == host and not self.ledger.instances.at(spot):
                free -= spot.variant.requests(self.chain.rate).get(resource, 0)
        return free

    def spots_on(self, option: Option, host: int) -> Iterator[Spot]:
        """What the next member can use on a host: instances with room, fullest first, and last a new one."""
        variant = option.variant
        pool = self.ledger.instances.pool(variant, host)
        own = [spot.slot for spot in self.spots if spot.variant is variant and spot.host == host]
        slots = []
        if variant.shared:
            fitting = sorted((-i.rate, slot) for slot, i in pool.items() if i.room >= self.chain.rate)
            slots = [slot for _, slot in fitting] + [slot for slot in dict.fromkeys(own) if slot not in pool]
        for slot in (*slots, max((*pool, *own), default=-1) + 1):
            spot = Spot(variant, host, slot)
            if not self.spot_violation(spot):
                yield spot

    def route_violation(self, path: Path) -> Violation | None:
        """Why a path cannot be the next route."""
        network, load, rate = self.chain.network, self.load, self.chain.rate
        try:
            arcs = network.graph.arcs(path)
        except KeyError:
            return Violation.LINK
        if any(load.rules.item(site) >= network.table_size.item(site) for site in path):
            return Violation.FORWARDING
        loops = len(set(arcs)) < len(arcs)
        for arc in arcs:
            crossings = self._crossings.get(arc, 0) + (arcs.count(arc) if loops else 1)
            if load.traffic.item(arc) + crossings * rate > network.bandwidth.item(arc):
                return Violation.BANDWIDTH
        return None

    def open_arcs(self) -> Bools:
        """The arcs that the next route may use: with bandwidth left, and a free rule at both ends."""
        graph, sites = self.chain.network.graph, self.load.sites_with_room()
        arcs = self.load.arcs_with_room(self.chain.rate) & sites[graph.tail] & sites[graph.head]
        arcs[self.spent_arcs()] = False
        return arcs

    def spent_arcs(self) -> list[int]:
        """The arcs that this draft's own routes have filled."""
        traffic, bandwidth, rate = self.load.traffic.item, self.chain.network.bandwidth.item, self.chain.rate
        return [arc for arc, count in self._crossings.items() if traffic(arc) + (count + 1) * rate > bandwidth(arc)]

    def push_route(self, path: Path) -> None:
        self.routes.append(path)
        self.arcs.append(self.chain.network.graph.arcs(path))
        for arc in self.arcs[-1]:
            self._crossings[arc] = self._crossings.get(arc, 0) + 1

    def pop_route(self) -> None:
        self.routes.pop()
        for arc in self.arcs.pop():
            self._crossings[arc] -= 1

    def time_allowed(self, ingress: int) -> int:
        """What the access queue leaves of the chain's bound; negative if the chain cannot enter there."""
        if self.chain.rate > self.load.access_room(ingress):
            return -1
        return self.chain.max_latency - self.load.queue_delay(ingress, self.chain.rate)

    def replay(self, placement: Placement) -> Violation | None:
        """Add a whole placement to an empty draft, up to the first rule that it breaks."""
        chain, (ingress, spots, routes) = self.chain, placement
        if ingress not in chain.ingress or (len(spots), len(routes)) != (len(chain.members), len(chain.shape.hops)):
            return Violation.SHAPE
        for spot in spots:
            if violation := self.spot_violation(spot):
                return violation
            self.spots.append(spot)
        for ends, path in zip(chain.hop_ends(ingress, spots), routes, strict=True):
            if not path or (path[0], path[-1]) != ends:
                return Violation.SHAPE
            if violation := self.route_violation(path):
                return violation
            self.push_route(path)
        if chain.rate > self.load.access_room(ingress):
            return Violation.ACCESS
        return Violation.LATENCY if transit(chain, placement) > self.time_allowed(ingress) else None
