"""The churn scenario's manifests as plain values. It shares no code with the model that edgechain plans on."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from typing import NamedTuple

import networkx as nx

from edgechain.api import labels
from edgechain.api.placement import PlacementRecord
from edgechain.api.units import parse_amount, parse_duration, parse_rate
from edgechain.bench.scenarios.parts import Manifest


class Machine(NamedTuple):
    """A node of the simulated cluster."""

    name: str
    region: str
    zone: str
    allocatable: dict[str, int]


class Pod(NamedTuple):
    """One variant of a function."""

    variant: str
    requests: dict[str, int]
    delay: int


class Request(NamedTuple):
    """A chain that asks to be admitted."""

    name: str
    ingress: str
    egress: str
    rate: int
    max_latency: int
    pods: list[list[Pod]]
    """For each function in order, the variants that it may use, the preferred one first."""


class Running(NamedTuple):
    """Where a chain's functions run, and the sites that its traffic passes."""

    pods: list[tuple[Pod, Machine]]
    walk: list[str]


@dataclass(frozen=True)
class Cluster:
    """The graph, the nodes and the chains of the scenario."""

    graph: nx.Graph[str]
    machines: dict[str, Machine]
    requests: dict[str, Request]
    latency: dict[str, dict[str, float]]
    paths: dict[str, dict[str, list[str]]]
    """Of lowest latency, between any two sites: what the network's own routing does."""

    @classmethod
    def of(cls, manifests: Iterable[Manifest]) -> Cluster:
        graph: nx.Graph[str] = nx.Graph()
        machines, functions, chains = {}, {}, {}
        for manifest in manifests:
            name, spec = manifest["metadata"]["name"], manifest.get("spec", {})
            match manifest["kind"]:
                case "EdgeNetwork":
                    graph.add_nodes_from(site["name"] for site in spec["sites"])
                    for link in spec["links"]:
                        latency, bandwidth = parse_duration(link["latency"]), parse_rate(link["bandwidth"])
                        graph.add_edge(link["from"], link["to"], latency=latency, bandwidth=bandwidth)
                case "Node":
                    site = manifest["metadata"]["labels"][labels.ZONE]
                    machines[name] = Machine(name, site, site, _amounts(manifest["status"]["allocatable"]))
                case "NetworkFunction":
                    functions[name] = spec
                case "ServiceChain":
                    chains[name] = spec
        requests = {
            name: Request(
                name,
                spec["ingress"][0],
                spec["egress"],
                parse_rate(spec["rate"]),
                parse_duration(spec["maxLatency"]),
                [_pods(functions[entry["name"]], spec["gpu"]["mode"]) for entry in spec["functions"]],
            )
            for name, spec in chains.items()
        }
        latencies = dict(nx.all_pairs_dijkstra_path_length(graph, weight="latency"))
        return cls(graph, machines, requests, latencies, dict(nx.all_pairs_dijkstra_path(graph, weight="latency")))

    def recorded(self, request: Request, record: PlacementRecord) -> Running:
        """As a chain's status has it."""
        pods = [
            (next(pod for pod in variants if pod.variant == function.variant), self.machines[function.node])
            for function, variants in zip(record.functions, request.pods, strict=True)
        ]
        return Running(pods, [record.ingress, *(site for route in record.routes for site in route.path[1:])])

    def routed(self, request: Request, pods: list[tuple[Pod, Machine]]) -> Running:
        """With traffic on the paths of lowest latency."""
        walk = [request.ingress]
        for site in (*(machine.region for _, machine in pods), request.egress):
            walk += self.paths[walk[-1]][site][1:]
        return Running(pods, walk)


def _amounts(quantities: dict[str, str]) -> dict[str, int]:
    return {resource: parse_amount(resource, quantity) for resource, quantity in quantities.items()}


def _pods(function: Manifest, mode: str) -> list[Pod]:
    requests = _amounts(function["cpu"]["template"]["spec"]["containers"][0]["resources"]["requests"])
    on_cpu = Pod("cpu", requests, parse_duration(function["cpu"]["delay"]))
    if mode == "Never" or "gpu" not in function:
        return [on_cpu]
    on_gpu = Pod("gpu", requests | {labels.GPU: 1}, parse_duration(function["gpu"]["delay"]))
    return [on_gpu] if mode == "Required" else [on_gpu, on_cpu]
