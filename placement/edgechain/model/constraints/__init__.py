"""The rules that every placement must keep. Each is stated in one file, and all that applies it asks the registry.

To add a rule, subclass `base.Constraint` and list it below.
"""

from edgechain.model.cluster.nodes import Node
from edgechain.model.constraints import node_filters
from edgechain.model.constraints.anti_affinity import ChainAntiAffinity
from edgechain.model.constraints.bandwidth import Bandwidth
from edgechain.model.constraints.base import Constraint
from edgechain.model.constraints.colocation import Colocation
from edgechain.model.constraints.compute import ComputeCapacity
from edgechain.model.constraints.forwarding import ForwardingRules
from edgechain.model.constraints.latency import Latency
from edgechain.model.constraints.lost_probes import LostProbes
from edgechain.model.constraints.routes import Routable
from edgechain.model.constraints.sibling_paths import SiblingPaths
from edgechain.model.constraints.start_rules import StartRules
from edgechain.model.constraints.tenant_quota import TenantQuota
from edgechain.model.problem.chain import Chain, Option
from edgechain.model.problem.variant import Variant
from edgechain.model.topology.network import NO_SITE
from edgechain.model.usage.residual import ResidualCapacity
from edgechain.model.usage.usage import Usage


class Registry:
    """Constraints in the order in which they are asked. The first that objects gives the reason."""

    def __init__(self, *constraints: Constraint) -> None:
        self.constraints = constraints
        self.node_filters = [one.filter_node for one in self.overriding("filter_node")]
        self.narrowing = self.overriding("narrow")
        self.slot_checks = [one.check_slot for one in self.overriding("check_slot")]
        self.route_checks = [one.check_route for one in self.overriding("check_route")]
        self.placement_checks = [one.check_placement for one in self.overriding("check_placement")]
        self.hints = [one.may_admit for one in self.overriding("may_admit")]
        self.verifiers = [one.verify for one in self.overriding("verify")]
        ordinary = [one for one in constraints if not one.is_situational]
        self._ordinary: Registry = Registry(*ordinary) if len(ordinary) < len(constraints) else self

    def of(self, chain: Chain) -> "Registry":
        """The constraints that can object to a chain."""
        return self if chain.part or chain.failed else self._ordinary

    def overriding(self, method: str) -> list[Constraint]:
        """The constraints that have a method of their own. The search is too busy to call the others."""
        return [one for one in self.constraints if getattr(type(one), method) is not getattr(Constraint, method)]


REGISTRY = Registry(
    node_filters.Schedulable(),
    node_filters.NodeAffinity(),
    node_filters.GpuModel(),
    node_filters.TaintToleration(),
    node_filters.VolumeAffinity(),
    node_filters.EligibleHost(),
    LostProbes(),
    SiblingPaths(),
    TenantQuota(),
    ChainAntiAffinity(),
    Colocation(),
    ComputeCapacity(),
    StartRules(),
    Latency(),
    Routable(),
    Bandwidth(),
    ForwardingRules(),
)


def filter_node(variant: Variant, node: Node) -> str | None:
    """Why a variant may not run on a node of its network, however empty that is."""
    for node_filter in REGISTRY.node_filters:
        if reason := node_filter(variant, node):
            return reason
    return None


def may_run(option: Option, node: Node) -> bool:
    """Whether a node is within an option's sites and passes every filter, judged afresh from the node itself."""
    site = option.variant.network.site_for(node.labels)
    return site != NO_SITE and (option.sites is None or site in option.sites) and not filter_node(option.variant, node)


def may_stay(option: Option, node: Node) -> bool:
    """Whether an instance that is excused from the filters may stay: nothing says that Kubernetes will evict it."""
    site, tolerations = option.variant.network.site_of_node(node), option.variant.pod_spec.get("tolerations", ())
    is_evicted = not node.ready or node.cordoned or any(taint.evicts(tolerations) for taint in node.taints)
    return site != NO_SITE and (option.sites is None or site in option.sites) and not is_evicted


def residual_capacity(ledger: Usage, chain: Chain) -> ResidualCapacity:
    """What every constraint leaves open to a chain."""
    room = ResidualCapacity.unconstrained(chain)
    for constraint in REGISTRY.of(chain).narrowing:
        room = constraint.narrow(ledger, chain, room)
    return room
