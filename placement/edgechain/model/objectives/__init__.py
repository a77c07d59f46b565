"""What makes one plan better than another.

To add an objective, subclass `base.Objective`, give it a name in `ObjectiveName`, and list it below.
"""

from edgechain.api.network import ObjectiveName
from edgechain.model.objectives.base import Objective
from edgechain.model.objectives.cost import Cost, Throughput
from edgechain.model.objectives.latency import MeanLatency
from edgechain.model.objectives.link_load import LinkLoad
from edgechain.model.objectives.packing import Packing

OBJECTIVES: dict[ObjectiveName, Objective] = {
    objective.name: objective for objective in (Cost(), Throughput(), LinkLoad(), Packing(), MeanLatency())
}
