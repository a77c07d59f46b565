"""What a live cluster knows of its nodes beyond their manifests: where nothing may start, though what runs may stay."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from edgechain.api.fields import Key
from edgechain.api.function import Processor
from edgechain.model.topology.failure_domains import FailureDomain

FunctionOnNode = tuple[str, str, Processor, str]
"""Namespace, function, variant and node."""


@dataclass(frozen=True, slots=True)
class StartFailure:
    """A node has failed to start an instance, so that variant of that function is kept off it for a time."""

    instance: Key
    function: str
    processor: Processor
    node: str
    cause: str

    @property
    def subject(self) -> FunctionOnNode:
        return self.instance[0], self.function, self.processor, self.node


@dataclass(frozen=True, slots=True)
class PathFailure:
    """Where one chain's probes have died. That chain may not use these nodes and links, and gets no grace there."""

    nodes: frozenset[str] = frozenset()
    links: frozenset[frozenset[str]] = frozenset()
    """Each by the names of its two sites."""

    @property
    def domains(self) -> frozenset[FailureDomain]:
        links = (FailureDomain.link(min(ends), max(ends)) for ends in self.links)
        return frozenset((*(FailureDomain("node", node) for node in self.nodes), *links))


@dataclass(frozen=True, slots=True)
class NodeExceptions:
    """The nodes on which nothing may start, though what runs there may stay."""

    graced: frozenset[tuple[str, str]] = frozenset()
    """Each network and node where the node is not Ready, and the network's grace period still runs."""
    start_failures: frozenset[StartFailure] = frozenset()
    strikes: Mapping[FunctionOnNode, int] = field(default_factory=dict)
    """How often each has failed lately, also where its back-off is over."""
    refused: frozenset[Key] = frozenset()
    """The instances whose pods admission has refused for longer than `podTimeout`."""
    path_failures: Mapping[Key, PathFailure] = field(default_factory=dict)
    """By chain. A tenant can make its own probes die, so they bear on no other chain."""
    lost_gateways: frozenset[str] = frozenset()
    """The nodes whose gateway answers neither its neighbours nor the operator."""

    def differing_chains(self, other: "NodeExceptions") -> set[Key]:
        ours, theirs = self.path_failures, other.path_failures
        return {key for key in {*ours, *theirs} if ours.get(key) != theirs.get(key)}

    def differing_nodes(self, other: "NodeExceptions") -> set[str]:
        failures = self.start_failures ^ other.start_failures
        graced = {node for _, node in self.graced ^ other.graced}
        return graced | {failure.node for failure in failures} | (self.lost_gateways ^ other.lost_gateways)
