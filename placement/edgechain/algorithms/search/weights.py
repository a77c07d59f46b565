"""What the search minimises."""

import numpy as np

from edgechain.model.arrays import Floats
from edgechain.model.problem.chain import Chain
from edgechain.model.problem.variant import Variant


class Weights:
    """The price of each thing that one chain can take; none is negative. As it stands, only latency counts."""

    def __init__(self, chain: Chain) -> None:
        self.chain = chain
        self.latency = 1.0
        """For each nanosecond of the chain's latency."""
        self.arcs: Floats = np.zeros_like(chain.network.latency)
        """For each crossing, by arc."""
        self.opening: Floats | None = None
        """Once for each host that the chain uses, by host."""

    def entry(self, site: int) -> float:
        """For entering at a site."""
        return 0.0

    def use(self, variant: Variant) -> Floats:
        """For each use of an instance, running or new, by host."""
        return np.zeros(len(variant.network.hosts))

    def start(self, variant: Variant) -> Floats:
        """For starting an instance, by host."""
        return np.zeros(len(variant.network.hosts))
