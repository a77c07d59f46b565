"""A placement under construction, judged piece by piece against the ledger and against its own earlier pieces.

This is where the seven rules are decided. Algorithms build with a draft, and the ledger replays every proposal through
one before it books, so the two cannot disagree. A draft books nothing, and is void once the ledger changes.
"""

from __future__ import annotations

from collections.abc import Iterator
from enum import StrEnum
from typing import TYPE_CHECKING

from edgechain.model.arrays import Bools
from edgechain.model.problem.chain import Chain, InstanceSlot, Option, Placement, transit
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
    """Slots are added in order of member, and routes in order of hop; each can be taken back, last first."""

    def __init__(self, ledger: Ledger, chain: Chain) -> None:
        self.ledger = ledger
        self.chain = chain
        self.load = ledger.load(chain.network)
        self.forbidden = ledger.forbidden_hosts(chain)
        self.slots: list[InstanceSlot] = []
        self.routes: list[Path] = []
        self.arcs: list[list[int]] = []
        """By route."""
        self._crossings: dict[int, int] = {}

    def placement(self, ingress: int) -> Placement:
        return Placement(ingress, tuple(self.slots), tuple(self.routes))

    def starts(self, slot: InstanceSlot) -> bool:
        """Whether using a slot would start an instance."""
        return slot not in self.slots and not self.ledger.instances.at(slot)

    def slot_violation(self, slot: InstanceSlot) -> Violation | None:
        """Why the next member cannot use a slot."""
        variant, host, _ = slot
        option = self.chain.members[len(self.slots)].option(variant)
        if not option or not option.hosts[host]:
            return Violation.NODE
        if host in self.forbidden:
            return Violation.ANTI_AFFINITY
        if self.chain.colocate and self.slots and self.slots[0].site != slot.site:
            return Violation.COLOCATION
        running, uses = self.ledger.instances.at(slot), self.slots.count(slot) + 1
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
        for slot in set(self.slots):
            if slot.host == host and not self.ledger.instances.at(slot):
                free -= slot.variant.requests(self.chain.rate).get(resource, 0)
        return free

    def slots_on(self, option: Option, host: int) -> Iterator[InstanceSlot]:
        """What the next member can use on a host: instances with room, fullest first, and last a new one."""
        variant = option.variant
        pool = self.ledger.instances.pool(variant, host)
        own = [slot.ordinal for slot in self.slots if slot.variant is variant and slot.host == host]
        ordinals = []
        if variant.shared:
            fitting = sorted((-i.rate, ordinal) for ordinal, i in pool.items() if i.residual >= self.chain.rate)
            ordinals = [ordinal for _, ordinal in fitting] + [
                ordinal for ordinal in dict.fromkeys(own) if ordinal not in pool
            ]
        for ordinal in (*ordinals, max((*pool, *own), default=-1) + 1):
            slot = InstanceSlot(variant, host, ordinal)
            if not self.slot_violation(slot):
                yield slot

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
        chain, (ingress, slots, routes) = self.chain, placement
        if ingress not in chain.ingress or (len(slots), len(routes)) != (len(chain.members), len(chain.shape.hops)):
            return Violation.SHAPE
        for slot in slots:
            if violation := self.slot_violation(slot):
                return violation
            self.slots.append(slot)
        for ends, path in zip(chain.hop_ends(ingress, slots), routes, strict=True):
            if not path or (path[0], path[-1]) != ends:
                return Violation.SHAPE
            if violation := self.route_violation(path):
                return violation
            self.push_route(path)
        if chain.rate > self.load.access_room(ingress):
            return Violation.ACCESS
        return Violation.LATENCY if transit(chain, placement) > self.time_allowed(ingress) else None
