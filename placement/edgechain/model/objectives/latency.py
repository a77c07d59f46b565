"""The objective of the least mean latency."""

from edgechain.api.network import ObjectiveName
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.objectives.base import Form, Objective
from edgechain.model.problem.chain import Chain, Placement, transit
from edgechain.model.topology.network import Network


class MeanLatency(Objective):
    """The mean latency of all booked chains, in milliseconds."""

    name, form = ObjectiveName.LATENCY, Form.MEAN_LATENCY
    measure, display = "its latency", "mean latency {:.3f}ms"

    def total(self, ledger: Ledger, network: Network) -> float:
        bookings = ledger.bookings_on(network)
        return sum(ledger.latency(booking.chain.key) for booking in bookings) / self.divisor(len(bookings)) / 1e6

    def marginal_cost(self, ledger: Ledger, chain: Chain, placement: Placement) -> float:
        """The chain's own latency, and what it adds to that of the others in its access queue."""
        load, site = ledger.load(chain.network), placement.ingress
        queue = load.queue_delay(site, chain.rate)
        return (transit(chain, placement) + queue + load.queued_chains(site) * (queue - load.queue_delay(site))) / 1e6

    def divisor(self, chains: int) -> int:
        return max(chains, 1)
