"""The churn scenario with nodes, links and sites that fail, and with chains of one kind at a time.

Times are in seconds. Failures are far more frequent than in a real network, so that a short run has many.
"""

from __future__ import annotations

from random import Random
from typing import NamedTuple

import networkx as nx

from edgechain.api import labels
from edgechain.api.units import parse_rate
from edgechain.bench.scenarios import churn, parts
from edgechain.bench.scenarios.parts import Manifest

DAY = 86_400
"""A chain's mean stay."""
_NODE_LIFE, _LINK_LIFE, _SITE_LIFE = 10 * DAY, 10 * DAY, 50 * DAY
"""The mean time between two failures of each."""
_MEAN_OUTAGE = 1800
_SPLIT_CAPACITY = 100


class Kind(NamedTuple):
    """What all the chains of one run ask for."""

    name: str
    steered: bool = True
    standby: Manifest | None = None
    split: bool = False


KINDS = (
    Kind("unsteered", steered=False),
    Kind("unsteered, standby Node", steered=False, standby={"scope": "Node"}),
    Kind("steered"),
    Kind("steered, split", split=True),
    Kind("steered, standby Node", standby={"scope": "Node"}),
    Kind("steered, standby Site", standby={"scope": "Site"}),
    Kind("steered, standby Site required", standby={"scope": "Site", "required": True}),
)


class Outage(NamedTuple):
    """One failure, with all the nodes and links that it takes."""

    begins: float
    ends: float
    nodes: frozenset[str] = frozenset()
    links: frozenset[frozenset[str]] = frozenset()


def generate(chains: int, seed: int, graph: nx.Graph[str], kind: Kind) -> list[Manifest]:
    """The churn scenario, but every site has two nodes, for its gateway's replicas, and rates are 110 to 200 Mbit/s.

    Under a split kind an instance carries 100 Mbit/s, so each chain takes two paths.
    """
    manifests = churn.generate(chains, seed, graph)
    names = {manifest["metadata"]["name"] for manifest in manifests if manifest["kind"] == "Node"}
    room = {"cpu": "16", "memory": "64Gi"}
    manifests += [parts.node(site, room, f"{site}-n1") for site in graph if f"{site}-n1" not in names]
    for index, manifest in enumerate(manifests):
        spec = manifest.get("spec", {})
        if manifest["kind"] == "EdgeNetwork" and kind.steered:
            spec["traffic"] = _traffic(list(graph))
        elif manifest["kind"] == "NetworkFunction" and kind.split:
            for variant in {"cpu", "gpu"} & spec.keys():
                spec[variant]["capacity"] = f"{_SPLIT_CAPACITY}M"
        elif manifest["kind"] == "ServiceChain":
            spec["rate"] = f"{_SPLIT_CAPACITY + parse_rate(spec['rate']) // 2_000_000}M"
            spec |= {"standby": dict(kind.standby)} if kind.standby else {}
            spec |= {"maxPaths": 2} if kind.split else {}
            spec |= {"traffic": [{"sources": [f"10.{index // 256}.{index % 256}.0/24"]}]} if kind.steered else {}
    return manifests


def _traffic(sites: list[str]) -> Manifest:
    return {
        "image": "registry.example/forwarder:1",
        "gatewayReplicas": 2,
        "entries": [{"site": site, "router": "192.0.2.1", "vni": vni} for vni, site in enumerate(sites, 1)],
        "grants": [{"namespace": "default", "sources": ["10.0.0.0/8"]}],
    }


def outages(manifests: list[Manifest], graph: nx.Graph[str], seed: int, until: float) -> list[Outage]:
    """Each node, link and site fails by itself, and both its lifetimes and its outages are exponential."""
    random, found = Random(seed), []
    nodes = {m["metadata"]["name"]: m["metadata"]["labels"][labels.ZONE] for m in manifests if m["kind"] == "Node"}
    elements = [(_NODE_LIFE, Outage(0, 0, nodes=frozenset([node]))) for node in sorted(nodes)]
    elements += [(_LINK_LIFE, Outage(0, 0, links=frozenset([frozenset(ends)]))) for ends in graph.edges]
    for site in graph:
        own = frozenset(node for node, at in nodes.items() if at == site)
        elements.append((_SITE_LIFE, Outage(0, 0, own, frozenset(map(frozenset, graph.edges(site))))))
    for life, element in elements:
        now = 0.0
        while (begins := now + random.expovariate(1 / life)) < until:
            now = begins + random.expovariate(1 / _MEAN_OUTAGE)
            found.append(element._replace(begins=begins, ends=now))
    return sorted(found, key=lambda outage: outage.begins)
