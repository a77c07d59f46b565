"""What a live cluster knows of its nodes beyond their manifests: where nothing may start, though what runs may stay."""

from dataclasses import dataclass, replace

from edgechain.api.chain import FunctionRecord, MoveReason, PlacementRecord, ServiceChain
from edgechain.api.fields import Key
from edgechain.api.function import Processor
from edgechain.model.cluster.nodes import Node
from edgechain.model.cluster.snapshot import Snapshot
from edgechain.model.constraints.base import Violation
from edgechain.model.problem.chain import Chain, Member, Option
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
    graced: frozenset[tuple[str, str]] = frozenset()
    """Each network and node where the node is not Ready, and the network's grace period still runs."""
    start_failures: frozenset[StartFailure] = frozenset()


def _recovered(node: Node) -> Node:
    return replace(node, ready=True, taints=tuple(taint for taint in node.taints if taint.key not in OUTAGE_TAINTS))


class GraceToleration:
    """The resolver stays strict, so no algorithm has to know of this. A chain is widened to the nodes that it is on."""

    def __init__(self, resolver: Resolver, snapshot: Snapshot, node_exceptions: NodeExceptions) -> None:
        """Closes the nodes that have start failures, so it must come before the resolver resolves any chain."""
        self._snapshot, self._graced = snapshot, node_exceptions.graced
        self._failed = {start_failure.instance: start_failure for start_failure in node_exceptions.start_failures}
        self._set_aside = {(s.instance[0], s.function, s.processor, s.node) for s in node_exceptions.start_failures}
        self._resolvers: dict[str, Resolver] = {}
        for namespace, function, processor, node in self._set_aside:
            for network in resolver.networks.values():
                variant = resolver.variant(network, (namespace, function), processor)
                if variant and node in resolver.hosts.index:
                    variant.rule_out(resolver.hosts.index[node], "set aside after failing to start this function")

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
                (record.network, f.node) in self._graced
                or (namespace, f.function, f.variant, f.node) in self._set_aside
            )
        ]

    def with_current_nodes(self, chain: Chain, source: ServiceChain, record: PlacementRecord) -> Chain:
        """The chain, with each excused function allowed on its node unless something else speaks against that."""
        excused = {function.name: function for function in self.excused(chain.key[0], record)}
        lenient = self._resolver(chain.network.name).resolve(source) if excused else None
        if not isinstance(lenient, Chain):
            return chain

        def widen(strict: Member, other: Member) -> Member:
            function = excused.get(strict.name)
            if not function or (host := chain.network.hosts.index.get(function.node)) is None:
                return strict
            options = tuple(Option(option.variant, option.hosts.copy()) for option in strict.options)
            for option, without_outage in zip(options, other.options, strict=True):
                if option.variant.processor == function.variant:
                    option.hosts[host] = without_outage.hosts[host]
            return replace(strict, options=options)

        return replace(chain, members=tuple(map(widen, chain.members, lenient.members)))

    def _resolver(self, network: str) -> Resolver:
        """As it would be without start failures, and with the graced nodes back."""
        if network not in self._resolvers:
            snapshot = self._snapshot
            nodes = {
                name: _recovered(n) if (network, name) in self._graced else n for name, n in snapshot.nodes.items()
            }
            networks = {network: snapshot.networks[network]}
            self._resolvers[network] = Resolver(replace(snapshot, networks=networks, nodes=nodes))
        return self._resolvers[network]
