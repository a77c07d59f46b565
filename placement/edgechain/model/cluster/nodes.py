"""The cluster's nodes. A *host* is a node's index here, the same in every network and in every array by host."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

import numpy as np

from edgechain.model.arrays import Ints
from edgechain.model.cluster.pods import Requests, Taint


@dataclass(frozen=True, slots=True)
class Node:
    """What placement needs to know of a Node."""

    name: str
    allocatable: Requests
    labels: Mapping[str, str] = field(default_factory=dict)
    taints: tuple[Taint, ...] = ()
    ready: bool = True
    cordoned: bool = False


class Hosts:
    """Numbers the nodes in order of name, so that a plan does not depend on the order in which they were read."""

    def __init__(self, nodes: Iterable[Node]) -> None:
        self.nodes = sorted(nodes, key=lambda node: node.name)
        self.index = {node.name: host for host, node in enumerate(self.nodes)}
        self._allocatable: dict[str, Ints] = {}

    def __len__(self) -> int:
        return len(self.nodes)

    def allocatable(self, resource: str) -> Ints:
        """How much of a resource each host has in all."""
        if resource not in self._allocatable:
            amounts = [node.allocatable.get(resource, 0) for node in self.nodes]
            self._allocatable[resource] = np.array(amounts, dtype=np.int64)
        return self._allocatable[resource]
