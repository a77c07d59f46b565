"""What makes one plan better than another."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from edgechain.api.network import Objective
from edgechain.model.arrays import UNLIMITED
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.problem.chain import Chain, Placement
from edgechain.model.topology.network import Network
from edgechain.model.usage.usage import Booking

_ROUNDING = 1e-9


def worth(chain: Chain, objective: Objective) -> int:
    """What admitting a chain counts for, among those of its priority."""
    return chain.rate if objective is Objective.THROUGHPUT else 1


def preferences_met(chain: Chain, placement: Placement) -> int:
    """How many of its Preferred functions are on a GPU."""
    pairs = zip(chain.members, placement.slots, strict=True)
    return sum(member.prefers_gpu and slot.variant.processor == "gpu" for member, slot in pairs)


def running_cost(booking: Booking) -> float:
    """What a chain pays for processing and for links; instances are paid for apart, once each."""
    links = sum(map(booking.chain.network.link_cost.item, booking.footprint.arcs))
    processing = sum(slot.variant.mbps_cost.item(slot.site) for slot in booking.placement.slots)
    return float(booking.chain.mbps * (links + processing))


def highest_link_load(ledger: Ledger, network: Network) -> float:
    limited = network.bandwidth < UNLIMITED
    return float((ledger.load(network).traffic[limited] / network.bandwidth[limited]).max(initial=0))


def objective_value(ledger: Ledger, network: Network, objective: Objective) -> float:
    """Of all that is booked on a network: cost, highest link load, nodes in use, or mean latency in milliseconds."""
    if objective is Objective.LINK_LOAD:
        return highest_link_load(ledger, network)
    if objective is Objective.PACKING:
        return float((ledger.load(network).instances > 0).sum())
    bookings = bookings_on(ledger, network)
    if objective is Objective.LATENCY:
        return sum(ledger.latency(booking.chain.key) for booking in bookings) / max(len(bookings), 1) / 1e6
    slots = [instance.slot for instance in ledger.instances if instance.slot.variant.network is network]
    return sum(slot.variant.instance_cost.item(slot.site) for slot in slots) + sum(map(running_cost, bookings))


def bookings_on(ledger: Ledger, network: Network) -> list[Booking]:
    return [booking for booking in ledger.bookings.values() if booking.chain.network is network]


def admitted_by_priority(chains: Iterable[Chain], objective: Objective) -> Counter[int]:
    admitted: Counter[int] = Counter()
    for chain in chains:
        admitted[chain.priority] += worth(chain, objective)
    return admitted


@dataclass(frozen=True, slots=True)
class Score:
    """Compared in the order of its fields."""

    admitted: dict[int, int]
    """By priority: chains, or under Throughput their rate. More is better, from the highest priority down."""
    preferred: int
    """Preferred functions on a GPU. More is better."""
    value: float
    """The objective's value. Less is better."""

    @classmethod
    def of(cls, ledger: Ledger, network: Network, objective: Objective) -> "Score":
        bookings = bookings_on(ledger, network)
        return cls(
            dict(admitted_by_priority((booking.chain for booking in bookings), objective)),
            sum(preferences_met(booking.chain, booking.placement) for booking in bookings),
            objective_value(ledger, network, objective),
        )

    def beats(self, other: "Score") -> bool:
        for priority in sorted({*self.admitted, *other.admitted}, reverse=True):
            if lead := self.admitted.get(priority, 0) - other.admitted.get(priority, 0):
                return lead > 0
        if self.preferred != other.preferred:
            return self.preferred > other.preferred
        return self.value < other.value - _ROUNDING * max(other.value, 1)
