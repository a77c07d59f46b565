"""The nodes that a function may run on, judged as kube-scheduler does from the template and the Node."""

from edgechain.api.placement import MoveReason
from edgechain.api.units import format_amount
from edgechain.model.cluster.nodes import DRAIN_TAINTS, Node
from edgechain.model.cluster.pods import matches_term, passes_affinity
from edgechain.model.constraints.base import Constraint, Violation
from edgechain.model.problem.chain import InstanceSlot
from edgechain.model.problem.variant import Variant
from edgechain.model.usage.partial import PartialPlacement


class Schedulable(Constraint):
    """The node is Ready and not cordoned."""

    def filter_node(self, variant: Variant, node: Node) -> str | None:
        if not node.ready:
            return "not Ready"
        if not node.cordoned:
            return None
        return next((f"being drained ({t.key})" for t in node.taints if t.key in DRAIN_TAINTS[1:]), "cordoned")


class NodeAffinity(Constraint):
    """The node passes the template's node selector and its required node affinity."""

    def filter_node(self, variant: Variant, node: Node) -> str | None:
        for label, value in variant.pod_spec.get("nodeSelector", {}).items():
            if node.labels.get(label) != value:
                return f"without the label {label}={value}"
        if not passes_affinity(variant.pod_spec, node.name, node.labels):
            return "outside the template's node affinity"
        return None


class GpuModel(Constraint):
    """Each GPU that the pod could be given is of one of the variant's `products`, and has its `minMemory`."""

    def filter_node(self, variant: Variant, node: Node) -> str | None:
        gpu = variant.gpu
        if not gpu or not (gpu.products or gpu.min_memory):
            return None
        for product, memory in node.gpu_models(gpu.resource):
            if gpu.products and _spellings(product).isdisjoint(name.replace(" ", "-") for name in gpu.products):
                return f"without a GPU of the model {' or '.join(gpu.products)}"
            if gpu.min_memory and memory < gpu.min_memory:
                return f"without a GPU of {format_amount('memory', gpu.min_memory)} or more"
        return None


def _spellings(product: str) -> set[str]:
    return {product, product.removesuffix("-SHARED")}


class TaintToleration(Constraint):
    """The template tolerates the node's taints, and for good: a pod would be evicted each time its toleration ended."""

    def filter_node(self, variant: Variant, node: Node) -> str | None:
        tolerations = variant.pod_spec.get("tolerations", ())
        for taint in node.taints:
            if taint.effect != "PreferNoSchedule" and taint.toleration(tolerations) is None:
                return f"with the untolerated taint {taint.key}"
            if taint.evicts(tolerations):
                return f"with the taint {taint.key}, which is tolerated only for a time"
        return None


class VolumeAffinity(Constraint):
    """The node can reach the volumes that the template's claims are bound to."""

    def filter_node(self, variant: Variant, node: Node) -> str | None:
        for name, _, volume in variant.context.claims:
            if volume and not any(matches_term(term, node.name, node.labels) for term in volume.terms):
                return f"out of reach of the volume of the claim {name}"
        return None


class EligibleHost(Constraint):
    """A member runs as one of its variants, within its sites, on a node that has passed every filter.

    Its options may also have a node that has not, for the sake of the instance that it has there. No other may start.
    """

    def check_slot(self, draft: PartialPlacement, slot: InstanceSlot) -> Violation | None:
        option = draft.next_member.option(slot.variant)
        if option and option.hosts[slot.host]:
            is_new = draft.chain.incumbents and draft.starts(slot) and not draft.incumbent(len(draft.slots), slot)
            return filtered_out(slot.variant, slot.host) if is_new else None
        return filtered_out(slot.variant, slot.host) or Violation("a function may not run on its node", MoveReason.NODE)


def filtered_out(variant: Variant, host: int) -> Violation | None:
    """What the node filters have against a host."""
    reason, node = variant.filter_reasons[host], variant.network.hosts.nodes[host]
    return Violation(f"the node {node.name} is {reason}", MoveReason.NODE) if reason else None
