"""Nodes and links that a network does not have at present: those that are down, and new nodes."""

from collections.abc import Collection, Iterable, Mapping

from edgechain.api.network import EdgeNetwork
from edgechain.api.units import format_amount
from edgechain.model.cluster.nodes import Node, gpu_label_prefix
from edgechain.model.cluster.pods import required_terms
from edgechain.model.problem.variant import Variant
from edgechain.planning.explain.edits import Edit, network_edit, node_edit


def reopening(node: Node) -> list[Edit]:
    """Empty for a node that is Ready and not cordoned."""
    name, edits = node.name, []
    if node.uncordoned() != node:
        edits.append(node_edit(f"uncordon the node {name}", name, "spec.unschedulable", None, Node.uncordoned))
    if node.recovered() != node:
        conditions = [{"type": "Ready", "status": "True"}]
        edits.append(node_edit(f"bring the node {name} back", name, "status.conditions", conditions, Node.recovered))
    return edits


def links_that_are_down(network: EdgeNetwork) -> dict[int, Edit]:
    """By their index in the spec."""
    declared = {frozenset((link.from_, link.to)): index for index, link in enumerate(network.spec.links)}
    return {
        declared[ends]: network_edit(
            f"bring the link between {link.from_} and {link.to} back",
            network.metadata.name,
            ("status", "links", position, "down"),
            None,
        )
        for position, link in enumerate(network.status.links)
        if link.down and network.spec.link_metrics and (ends := frozenset((link.from_, link.to))) in declared
    }


def hypothetical_nodes(network: EdgeNetwork, variants: Iterable[Variant], taken: Collection[str]) -> dict[str, Node]:
    """For each site one, with the labels that these variants ask for and nothing allocatable."""
    wanted, nodes = _wanted(variants), dict[str, Node]()
    for index, site in enumerate(network.spec.sites):
        name = f"{site.name.lower().replace('_', '-')}-new"
        while name in taken or name in nodes:
            name += "-2"
        nodes[name] = Node(name, {}, wanted | _of_site(network, index))
    return nodes


def new_node(name: str, network: EdgeNetwork, site: int, variants: Iterable[Variant], room: Mapping[str, int]) -> Edit:
    wanted = _wanted(variants)
    node = Node(name, dict(room), wanted | _of_site(network, site))
    amounts = {resource: format_amount(resource, amount) for resource, amount in room.items()}
    words = f"add a node at {network.spec.sites[site].name}"
    if free := ", ".join(f"{amount} {resource}" for resource, amount in amounts.items() if resource != "pods"):
        words += f" with {free} free"
    if wanted:
        words += f", labelled {', '.join(map('='.join, wanted.items()))}"
    metadata = {"name": name, "labels": node.labels}
    manifest = {"apiVersion": "v1", "kind": "Node", "metadata": metadata, "status": {"allocatable": amounts}}
    return node_edit(words, name, "", manifest, lambda _: node)


def _of_site(network: EdgeNetwork, index: int) -> dict[str, str]:
    site = network.spec.sites[index]
    return {network.spec.site_label: site.name} if site.node_selector is None else dict(site.node_selector)


def _wanted(variants: Iterable[Variant]) -> dict[str, str]:
    wanted: dict[str, str] = {}
    for variant in variants:
        pod = variant.pod_spec
        for term in required_terms(pod)[:1]:
            for rule in term.get("matchExpressions", ()):
                if rule["operator"] in ("In", "Exists"):
                    wanted[rule["key"]] = next(iter(rule.get("values") or ()), "true")
        wanted |= pod.get("nodeSelector", {})
        if variant.gpu and variant.gpu.products:
            wanted[f"{gpu_label_prefix(variant.gpu.resource)}.product"] = variant.gpu.products[0]
        if variant.gpu and variant.gpu.min_memory:
            wanted[f"{gpu_label_prefix(variant.gpu.resource)}.memory"] = str(-(-variant.gpu.min_memory // 2**20))
    return wanted
