"""The changes that a planner can follow without being rebuilt."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

from edgechain.api.chain import ServiceChain
from edgechain.api.fields import Key
from edgechain.api.function import NetworkFunction
from edgechain.api.network import EdgeNetwork
from edgechain.api.placement import PlacementRecord
from edgechain.model.cluster.environment import ClusterObject, ObjectKey
from edgechain.model.cluster.nodes import Node
from edgechain.model.cluster.profile import Pod
from edgechain.model.cluster.snapshot import Invalid
from edgechain.planning.state.node_exceptions import NodeExceptions


@dataclass(frozen=True, slots=True)
class Delta:
    """The present state of each object that has changed. None stands for one that is gone."""

    chains: Mapping[Key, ServiceChain | Invalid | None] = field(default_factory=dict)
    functions: Mapping[Key, NetworkFunction | Invalid | None] = field(default_factory=dict)
    nodes: Mapping[str, Node | None] = field(default_factory=dict)
    pods: Mapping[str, Sequence[Pod]] = field(default_factory=dict)
    """All the pods of each node where some have changed."""
    objects: Mapping[ObjectKey, ClusterObject | None] = field(default_factory=dict)
    """RuntimeClasses, quotas, volumes, devices and the like."""
    measured: Mapping[str, EdgeNetwork] = field(default_factory=dict)
    """The networks whose links have been measured anew. A change of a network's spec takes a new planner."""
    node_exceptions: NodeExceptions | None = None
    """All of them, or None if they are as they were."""
    completed_moves: Mapping[Key, Collection[PlacementRecord]] = field(default_factory=dict)
    """For each chain, the new placement of each path whose move is over."""
    failovers: Mapping[Key, Collection[int]] = field(default_factory=dict)
    """For each chain, the IDs of standby paths that have taken over. Each swaps roles with its share's active path."""
