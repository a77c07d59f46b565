"""The nodes that a function may run on, judged as kube-scheduler does from the template and the Node."""

from edgechain.api import labels
from edgechain.api.chain import MoveReason
from edgechain.api.units import format_amount
from edgechain.model.cluster.nodes import Node
from edgechain.model.cluster.pods import passes_affinity
from edgechain.model.constraints.base import Constraint, Violation
from edgechain.model.problem.chain import InstanceSlot
from edgechain.model.problem.variant import Variant
from edgechain.model.usage.partial import PartialPlacement


class Schedulable(Constraint):
    """The node is Ready and not cordoned."""

    def filter_node(self, variant: Variant, node: Node) -> str | None:
        return "not Ready" if not node.ready else "cordoned" if node.cordoned else None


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
    """The node's GPUs are of one of the variant's `products`, and have its `minMemory`."""

    def filter_node(self, variant: Variant, node: Node) -> str | None:
        gpu = variant.gpu
        if gpu and gpu.products:
            product = node.labels.get(labels.GPU_PRODUCT, "")
            if product not in gpu.products and product.removesuffix("-SHARED") not in gpu.products:
                return f"without a GPU of the model {' or '.join(gpu.products)}"
        if gpu and gpu.min_memory:
            mebibytes = node.labels.get(labels.GPU_MEMORY, "")
            if not mebibytes.isdecimal() or int(mebibytes) * 2**20 < gpu.min_memory:
                return f"without a GPU of {format_amount('memory', gpu.min_memory)} or more"
        return None


class TaintToleration(Constraint):
    """The template tolerates the node's taints."""

    def filter_node(self, variant: Variant, node: Node) -> str | None:
        for taint in node.taints:
            if not taint.is_tolerated(variant.pod_spec.get("tolerations", ())):
                return f"with the untolerated taint {taint.key}"
        return None


class EligibleHost(Constraint):
    """A member runs as one of its variants, within its sites, on a node that has passed every filter."""

    def check_slot(self, draft: PartialPlacement, slot: InstanceSlot) -> Violation | None:
        option = draft.next_member.option(slot.variant)
        if option and option.hosts[slot.host]:
            return None
        return filtered_out(slot.variant, slot.host) or Violation("a function may not run on its node", MoveReason.NODE)


def filtered_out(variant: Variant, host: int) -> Violation | None:
    """What the node filters have against a host."""
    reason, node = variant.filter_reasons[host], variant.network.hosts.nodes[host]
    return Violation(f"the node {node.name} is {reason}", MoveReason.NODE) if reason else None
