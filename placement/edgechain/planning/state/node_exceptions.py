"""What a live cluster knows of its nodes beyond their manifests: where nothing may start, though what runs may stay."""

from dataclasses import dataclass, replace

from edgechain.api.chain import FunctionRecord, MoveReason, PlacementRecord
from edgechain.api.fields import Key
from edgechain.api.function import Processor
from edgechain.model.cluster.nodes import Node
from edgechain.model.constraints import may_run
from edgechain.model.constraints.base import Violation
from edgechain.model.problem.chain import Chain, Option
from edgechain.model.resolver import Resolver

OUTAGE_TAINTS = ("node.kubernetes.io/not-ready", "node.kubernetes.io/unreachable")
"""Kubernetes' own way of saying that a node is not Ready."""


@dataclass(frozen=True, slots=True)
class StartFailure:
    """A node has failed to start an instance, so that variant of that function is kept off it for a time."""

    instance: Key
    function: str
    processor: Processor
    node: str
    cause: str


@dataclass(frozen=True, slots=True)
class NodeExceptions:
    """The nodes on which nothing may start, though what runs there may stay."""

    graced: frozenset[tuple[str, str]] = frozenset()
    """Each network and node where the node is not Ready, and the network's grace period still runs."""
    start_failures: frozenset[StartFailure] = frozenset()

    def differing_nodes(self, other: "NodeExceptions") -> set[str]:
        failures = self.start_failures ^ other.start_failures
        return {node for _, node in self.graced ^ other.graced} | {failure.node for failure in failures}


def _recovered(node: Node) -> Node:
    return replace(node, ready=True, taints=tuple(taint for taint in node.taints if taint.key not in OUTAGE_TAINTS))


class GraceToleration:
    """Lets instances stay on nodes that are closed to newcomers. No algorithm has to know of this."""

    def __init__(self, resolver: Resolver, exceptions: NodeExceptions) -> None:
        """It closes the nodes that have start failures. Variants see that once those nodes have been set again."""
        self.exceptions, self._hosts = exceptions, resolver.hosts
        self._failed = {failure.instance: failure for failure in exceptions.start_failures}
        self._set_aside = {(f.instance[0], f.function, f.processor, f.node) for f in exceptions.start_failures}
        resolver.set_aside = self._set_aside

    def node(self, network: str, name: str) -> Node | None:
        """A node as the instances that are already on it see it: within its grace period, it is Ready."""
        node = self._hosts.get(name)
        return _recovered(node) if node and (network, name) in self.exceptions.graced else node

    def failure(self, namespace: str, record: PlacementRecord) -> Violation | None:
        """Why a placement is given up, if a node has failed to start one of its instances."""
        for function in record.functions if self._failed else ():
            if start_failure := self._failed.get((namespace, function.instance)):
                message = f"the node {start_failure.node} could not start {function.name} ({start_failure.cause})"
                return Violation(message, MoveReason.NODE)
        return None

    def excused(self, namespace: str, record: PlacementRecord) -> list[FunctionRecord]:
        """The functions that may stay on a node where they could not start."""
        return [
            f
            for f in record.functions
            if (namespace, f.instance) not in self._failed
            and (
                (record.network, f.node) in self.exceptions.graced
                or (namespace, f.function, f.variant, f.node) in self._set_aside
            )
        ]

    def with_current_nodes(self, chain: Chain, record: PlacementRecord) -> Chain:
        """The chain, with each excused function allowed on its node unless something else speaks against that."""
        network, excused = chain.network, {f.name: f for f in self.excused(chain.key[0], record)}

        def widen(option: Option, function: FunctionRecord) -> Option:
            if option.variant.processor != function.variant or not (node := self.node(network.name, function.node)):
                return option
            hosts = option.hosts.copy()
            hosts[self._hosts.index[node.name]] = may_run(option, node)
            return option.with_hosts(hosts)

        members = (
            replace(m, options=tuple(widen(o, excused[m.name]) for o in m.options)) if m.name in excused else m
            for m in chain.members
        )
        return replace(chain, members=tuple(members)) if excused else chain
