"""The objective of the fewest nodes in use."""

from collections.abc import Iterable

import numpy as np

from edgechain.api.network import ObjectiveName
from edgechain.model.arrays import Floats
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.objectives.base import Form, Objective
from edgechain.model.problem.chain import Chain, Placement
from edgechain.model.topology.network import Network


class Packing(Objective):
    """The number of nodes that run any of the network's instances."""

    name, form = ObjectiveName.PACKING, Form.NODES_IN_USE
    measure, display = "the number of nodes that it alone keeps in use", "nodes in use {:.0f}"

    def total(self, ledger: Ledger, network: Network) -> float:
        return float(np.count_nonzero(ledger.load(network).instances))

    def marginal_cost(self, ledger: Ledger, chain: Chain, placement: Placement) -> float:
        instances = ledger.load(chain.network).instances
        return len({slot.host for slot in placement.slots if not instances[slot.host]})

    def surrogate(self, ledger: Ledger, network: Network, resources: Iterable[str]) -> float:
        """It falls as some nodes fill and others empty, long before any node is vacated."""
        return float((2 - ledger.nodes.fill(resources)[ledger.load(network).instances > 0] ** 2).sum())

    def host_weights(self, ledger: Ledger, chain: Chain) -> Floats:
        idle: Floats = (ledger.load(chain.network).instances == 0).astype(np.float64)
        return idle
