"""Whether a chain would fit in a ledger that is without it, on as many paths as it may have. Nothing stays booked."""

from dataclasses import dataclass

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.multipath.batch import admit
from edgechain.algorithms.multipath.pairs import PairSearch
from edgechain.algorithms.multipath.paths import PathFinder
from edgechain.algorithms.search import Search
from edgechain.algorithms.search.weights import Weights
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.objectives.latency import MeanLatency
from edgechain.model.problem.chain import Chain, InstanceSlot, Placement
from edgechain.model.usage.footprint import Footprint


@dataclass(frozen=True, slots=True)
class Fit:
    """The paths that were found for a chain."""

    chain: Chain
    paths: list[Placement]
    latency: int
    """That of the slowest."""
    shares: int = 1
    footprint: Footprint | None = None
    """Only for a chain that may have several paths."""

    @property
    def slots(self) -> list[InstanceSlot]:
        return [slot for path in self.paths for slot in path.slots]


class _Fastest(PathFinder):
    def search(self, path: Chain) -> Placement | None:
        found = Search(self.ledger, path, Weights(path), self.deadline.share(2)).lightest()
        return found.placement if found else None


def find_fit(ledger: Ledger, chain: Chain, deadline: Deadline, *, protected: bool) -> Fit | None:
    """Each path is the fastest that the earlier ones leave. With `protected`, even optional standbys must fit."""
    if not chain.is_multipath:
        found = Search(ledger, chain, Weights(chain), deadline).lightest()
        return Fit(chain, [found.placement], found.latency) if found else None
    before, finder = ledger.checkpoint(chain.key), _Fastest(ledger, chain, MeanLatency(), deadline)
    try:
        if not admit(finder) or (protected and not PairSearch(finder).protect_all()):
            return None
        booking = ledger.bookings[chain.key]
        queue = ledger.load(chain.network).queue_delay(booking.placement.ingress)
        return Fit(
            chain,
            [path.placement for path in booking.paths],
            max(path.transit for path in booking.paths) + queue,
            len({path.chain.role.share for path in booking.paths}),
            booking.footprint,
        )
    finally:
        ledger.roll_back(before)
