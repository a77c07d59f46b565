"""The order of plans: more admitted, then more GPU preferences met, then a lower objective."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass

from edgechain.model.ledger.ledger import Ledger
from edgechain.model.objectives.base import Objective
from edgechain.model.problem.chain import Chain, Placement
from edgechain.model.topology.network import Network

_ROUNDING = 1e-9


def preferences_met(chain: Chain, placement: Placement) -> int:
    """How many of its Preferred functions are on a GPU."""
    pairs = zip(chain.members, placement.slots, strict=True)
    return sum(member.prefers_gpu and slot.variant.processor == "gpu" for member, slot in pairs)


def admitted_by_priority(chains: Iterable[Chain], objective: Objective) -> Counter[int]:
    admitted: Counter[int] = Counter()
    for chain in chains:
        admitted[chain.priority] += objective.worth(chain)
    return admitted


@dataclass(frozen=True, slots=True)
class Score:
    """How good a plan is. Scores compare in the order of their fields."""

    admitted: dict[int, int]
    """By priority: chains, or under Throughput their rate. More is better, from the highest priority down."""
    preferred: int
    """Preferred functions on a GPU. More is better."""
    value: float
    """The objective's value. Less is better."""

    @classmethod
    def of(cls, ledger: Ledger, network: Network, objective: Objective) -> "Score":
        bookings = ledger.bookings_on(network)
        return cls(
            dict(admitted_by_priority((booking.chain for booking in bookings), objective)),
            sum(preferences_met(booking.chain, booking.placement) for booking in bookings),
            objective.total(ledger, network),
        )

    def beats(self, other: "Score") -> bool:
        for priority in sorted({*self.admitted, *other.admitted}, reverse=True):
            if lead := self.admitted.get(priority, 0) - other.admitted.get(priority, 0):
                return lead > 0
        if self.preferred != other.preferred:
            return self.preferred > other.preferred
        return self.value < other.value - _ROUNDING * max(other.value, 1)
