"""Counts the chains that really get their latency and bandwidth, whoever placed them."""

from collections import Counter
from itertools import pairwise

from edgechain.bench.churn.cluster import Cluster, Request, Running
from edgechain.bench.trial import Figures


def latency_of(cluster: Cluster, request: Request, running: Running) -> float:
    """Raises ValueError unless the traffic goes from the ingress through each function to the egress."""
    sites, position = running.walk, 0
    for _, machine in running.pods:
        position = sites.index(machine.region, position)
    if (sites[0], sites[-1]) != (request.ingress, request.egress):
        raise ValueError(f"the traffic of {request.name} does not go from its ingress to its egress")
    links: float = sum(cluster.graph.edges[arc]["latency"] for arc in pairwise(sites))
    return links + sum(pod.delay for pod, _ in running.pods)


class Checker:
    """Counts the chains that are served.

    A chain is served if it is within its bound and no link that it crosses is overloaded at any time while it runs.

    An overloaded link drops everyone's packets, so it counts against the chains that were there first too.
    """

    def __init__(self, cluster: Cluster) -> None:
        self._cluster = cluster
        self._traffic: Counter[tuple[str, str]] = Counter()
        self._crossings: dict[str, list[tuple[str, str]]] = {}
        self._admitted: set[str] = set()
        self._late: set[str] = set()
        self._congested: set[str] = set()
        self._good_on_arrival = 0

    def start(self, name: str, running: Running) -> None:
        request, links = self._cluster.requests[name], self._cluster.graph.edges
        latency = latency_of(self._cluster, request, running)
        self._admitted.add(name)
        crossings = self._crossings[name] = list(pairwise(running.walk))
        if latency > request.max_latency:
            self._late.add(name)
        for arc in crossings:
            self._traffic[arc] += request.rate
        if overloaded := {arc for arc in crossings if self._traffic[arc] > links[arc]["bandwidth"]}:
            self._congested.update(other for other, arcs in self._crossings.items() if overloaded.intersection(arcs))
        self._good_on_arrival += not overloaded and name not in self._late

    def stop(self, name: str) -> None:
        for arc in self._crossings.pop(name):
            self._traffic[arc] -= self._cluster.requests[name].rate

    def figures(self) -> Figures:
        """Shares are of all the chains that were offered."""
        counts = {
            "admitted_pct": len(self._admitted),
            "met_pct": len(self._admitted - self._late - self._congested),
            "met_on_arrival_pct": self._good_on_arrival,
            "late_pct": len(self._late),
            "congested_pct": len(self._congested),
        }
        offered = len(self._cluster.requests)
        shares = {figure: 100 * count / offered for figure, count in counts.items()}
        return {"chains": offered, "admitted": len(self._admitted), **shares}
