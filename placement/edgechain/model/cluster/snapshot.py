"""The objects that a plan starts from, whether they were read from files or from a cluster."""

from dataclasses import dataclass, field

from edgechain.api.chain import ServiceChain, ServiceChainStatus
from edgechain.api.fields import Key, Metadata
from edgechain.api.function import NetworkFunction
from edgechain.api.network import EdgeNetwork
from edgechain.model.cluster.nodes import Node
from edgechain.model.cluster.pods import Pod


@dataclass(frozen=True, slots=True)
class Invalid:
    """A resource that the API server stored but that fails edgechain's own checks. Whatever needs it is refused."""

    metadata: Metadata
    problem: str
    status: ServiceChainStatus = field(default_factory=ServiceChainStatus)
    """Its conditions and, so that what a chain has running is not lost, its placements."""


@dataclass(slots=True)
class Snapshot:
    """All the objects that planning reads, at one moment."""

    networks: dict[str, EdgeNetwork | Invalid] = field(default_factory=dict)
    functions: dict[Key, NetworkFunction | Invalid] = field(default_factory=dict)
    chains: dict[Key, ServiceChain | Invalid] = field(default_factory=dict)
    """In order of arrival."""
    nodes: dict[str, Node] = field(default_factory=dict)
    pods: dict[Key, Pod] = field(default_factory=dict)
    priorities: dict[str, int] = field(default_factory=dict)
    """The value of each PriorityClass."""
    non_preempting: set[str] = field(default_factory=set)
    """The PriorityClasses with `preemptionPolicy: Never`."""
