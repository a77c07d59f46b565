"""The cluster's nodes. A *host* is a node's index here, the same in every network and in every array by host."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from edgechain.api.labels import GPU
from edgechain.model.arrays import Ints, padded
from edgechain.model.cluster.pods import Requests, Taint

OUTAGE_TAINTS = ("node.kubernetes.io/not-ready", "node.kubernetes.io/unreachable")
"""Kubernetes' own way of saying that a node is not Ready."""
DRAIN_TAINTS = (
    "node.kubernetes.io/unschedulable",
    "node.kubernetes.io/out-of-service",
    "node.cloudprovider.kubernetes.io/shutdown",
    "ToBeDeletedByClusterAutoscaler",
    "karpenter.sh/disrupted",
    "karpenter.sh/disruption",
    "cloud.google.com/impending-node-termination",
)
"""Each says that the node is about to be emptied, whatever its pods tolerate. It counts as a cordon."""


class GpuModel(NamedTuple):
    """What `products` and `minMemory` are held against. Either is empty where it is not known."""

    product: str
    memory: int


def gpu_label_prefix(resource: str) -> str:
    """What NVIDIA's labels for a resource start with. Under the mixed strategy each size of MIG slice has its own."""
    return resource.removesuffix(".shared") if resource.startswith("nvidia.com/mig-") else GPU


@dataclass(frozen=True, slots=True)
class Node:
    """What placement needs to know of a Node."""

    name: str
    allocatable: Requests
    labels: Mapping[str, str] = field(default_factory=dict)
    taints: tuple[Taint, ...] = ()
    ready: bool = True
    cordoned: bool = False
    devices: Mapping[str, frozenset[GpuModel]] = field(default_factory=dict)
    """The models behind each resource that it offers through Dynamic Resource Allocation."""

    def recovered(self) -> "Node":
        """As it would be if it were Ready."""
        return replace(self, ready=True, taints=tuple(t for t in self.taints if t.key not in OUTAGE_TAINTS))

    def uncordoned(self) -> "Node":
        return replace(self, cordoned=False, taints=tuple(t for t in self.taints if t.key not in DRAIN_TAINTS))

    def gpu_models(self, resource: str) -> Iterable[GpuModel]:
        """What a pod that asks for a resource could be given."""
        if self.devices.get(resource):
            return self.devices[resource]
        prefix = gpu_label_prefix(resource)
        mebibytes = self.labels.get(f"{prefix}.memory", "")
        memory = int(mebibytes) * 2**20 if mebibytes.isdecimal() else 0
        return [GpuModel(self.labels.get(f"{prefix}.product", ""), memory)]


VACANT = Node("", {}, ready=False)
"""Stands in for a node that has been deleted, until a new one takes over its index."""


class Hosts:
    """Numbers the nodes in order of name, so that a plan does not depend on the order in which they were read.

    A node keeps its index for as long as it exists, so one that is added later may be out of that order.
    """

    def __init__(self, nodes: Iterable[Node]) -> None:
        self.nodes = sorted(nodes, key=lambda node: node.name)
        self.index = {node.name: host for host, node in enumerate(self.nodes)}
        self.revision = 0
        """Rises with each change, so that what is derived from the nodes can tell that it is out of date."""
        self._revised: Ints = np.zeros(len(self.nodes), dtype=np.int64)
        self._vacancies: list[int] = []
        self._allocatable: dict[str, Ints] = {}
        self._domains: dict[str, Ints] = {}

    def __len__(self) -> int:
        return len(self.nodes)

    def get(self, name: str) -> Node | None:
        return self.nodes[self.index[name]] if name in self.index else None

    def set(self, name: str, node: Node | None) -> int:
        """Add or replace a node, or with None remove one that exists. Returns its host."""
        if name not in self.index:
            if not self._vacancies:
                self._vacancies.append(len(self.nodes))
                self.nodes.append(VACANT)
                self._revised = padded(self._revised, len(self.nodes))
            self.index[name] = self._vacancies.pop()
        host = self.index[name]
        if not node:
            self._vacancies.append(self.index.pop(name))
        self.nodes[host] = node or VACANT
        for resource, amounts in self._allocatable.items():
            self._allocatable[resource] = padded(amounts, len(self.nodes))
            self._allocatable[resource][host] = self.nodes[host].allocatable.get(resource, 0)
        self._domains.clear()
        self.revision += 1
        self._revised[host] = self.revision
        return host

    def domains(self, label: str) -> Ints:
        """For each host a number that stands for its value of a label, or -1 if it has none."""
        if label not in self._domains:
            numbers: dict[str | None, int] = {None: -1}
            values = [numbers.setdefault(node.labels.get(label), len(numbers)) for node in self.nodes]
            self._domains[label] = np.array(values, dtype=np.int64)
        return self._domains[label]

    def changed_since(self, revision: int) -> list[int]:
        changed: list[int] = np.flatnonzero(self._revised > revision).tolist()
        return changed

    def allocatable(self, resource: str) -> Ints:
        """How much of a resource each host has in all."""
        if resource not in self._allocatable:
            amounts = [node.allocatable.get(resource, 0) for node in self.nodes]
            self._allocatable[resource] = np.array(amounts, dtype=np.int64)
        return self._allocatable[resource]
