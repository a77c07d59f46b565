"""The cluster and the chains: ten nodes to a site, sites in a ring with chords, and tenants that share nothing."""

import random
from dataclasses import dataclass
from typing import Any

from edgechain.api import labels
from edgechain.api.fields import API_VERSION

Manifest = dict[str, Any]

_NODES_AT_A_SITE = 10
_TENANTS = [f"tenant-{n}" for n in range(5)]
_FUNCTIONS = ("firewall", "nat", "ids", "vpn", "balancer")


def _object(api_version: str, kind: str, name: str, namespace: str = "", **fields: Any) -> Manifest:
    metadata = {"name": name} | ({"namespace": namespace} if namespace else {})
    return {"apiVersion": api_version, "kind": kind, "metadata": metadata, **fields}


@dataclass(frozen=True, slots=True)
class Workload:
    """The manifests of a cluster with so many nodes, and of chains for it."""

    nodes: int

    @property
    def _sites(self) -> list[str]:
        return [f"site-{n}" for n in range(max(self.nodes // _NODES_AT_A_SITE, 3))]

    def stages(self) -> list[list[Manifest]]:
        """All but the chains. What is in one stage may be created in any order."""
        return [
            [*(_object("v1", "Namespace", tenant) for tenant in _TENANTS), self._network()],
            [*(_function(tenant, name) for tenant in _TENANTS for name in _FUNCTIONS)],
            [self._node(index) for index in range(self.nodes)],
        ]

    def chains(self, prefix: str, count: int) -> list[Manifest]:
        """Of two to four functions and 10 to 100 Mbit/s, between any two sites."""
        pick, sites = random.Random(prefix), self._sites

        def spec() -> Manifest:
            return {
                "network": "metro",
                "ingress": [pick.choice(sites)],
                "egress": pick.choice(sites),
                "rate": f"{pick.randint(10, 100)}M",
                "maxLatency": "30ms",
                "functions": [{"name": name} for name in pick.sample(_FUNCTIONS, pick.randint(2, 4))],
            }

        return [
            _object(API_VERSION, "ServiceChain", f"{prefix}-{n}", pick.choice(_TENANTS), spec=spec())
            for n in range(count)
        ]

    def _network(self) -> Manifest:
        sites = self._sites
        steps = (1, 10) if len(sites) > 20 else (1,)
        links = [
            {"from": site, "to": sites[(n + step) % len(sites)], "latency": "1ms", "bandwidth": "100G"}
            for n, site in enumerate(sites)
            for step in steps
        ]
        return _object(
            API_VERSION, "EdgeNetwork", "metro", spec={"sites": [{"name": s} for s in sites], "links": links}
        )

    def _node(self, index: int) -> Manifest:
        room, sites = {"cpu": "16", "memory": "64Gi", "pods": "110"}, self._sites
        status = {"capacity": room, "allocatable": room, "conditions": [{"type": "Ready", "status": "True"}]}
        node = _object("v1", "Node", f"node-{index}", status=status)
        node["metadata"]["labels"] = {labels.ZONE: sites[index % len(sites)]}
        return node


def _function(tenant: str, name: str) -> Manifest:
    container = {"name": name, "image": "registry.example/function:1", "resources": {"requests": {"cpu": "1"}}}
    variant = {"capacity": "2G", "delay": "1ms", "template": {"spec": {"containers": [container]}}}
    return _object(API_VERSION, "NetworkFunction", name, tenant, spec={"cpu": variant})
