"""Which paths may join two sites, and what a route books on the links.

Searches and constraints ask a network's routing for both, and never its graph. So another kind of underlay is one more
subclass of `Routing`, which `routing_of` chooses.
"""

from abc import ABC, abstractmethod

import numpy as np

from edgechain.api.network import EdgeNetworkSpec
from edgechain.model.arrays import Floats
from edgechain.model.topology.graph import Graph, Path, Tree


class Routing(ABC):
    """The paths that traffic can take on one graph. Weights are by arc, and an infinite weight closes the arc."""

    def __init__(self, graph: Graph, latency: Floats) -> None:
        self.graph, self.latency = graph, latency
        self._latency_trees: dict[int, Tree] = {}

    @abstractmethod
    def allows(self, path: Path) -> bool:
        """Whether traffic can be made to follow this path, all of whose links exist."""

    @abstractmethod
    def shortest_from(self, offsets: Floats, weights: Floats) -> Tree:
        """For each site, the least of offset[root] + weight of an allowed path from the root to it."""

    @abstractmethod
    def shortest_to(self, offsets: Floats, weights: Floats) -> Tree:
        """For each site, the least of weight of an allowed path from it to a root + offset[root]."""

    def demands(self, path: Path, rate: int) -> list[tuple[int, int]]:
        """The arcs that a route of this rate loads, each with its load. Raises KeyError where it leaves the links."""
        return [(arc, rate) for arc in self.graph.arcs(path)]

    def tree_from(self, site: int, weights: Floats) -> Tree:
        return self.shortest_from(self.graph.single_source(site), weights)

    def tree_to(self, site: int, weights: Floats) -> Tree:
        return self.shortest_to(self.graph.single_source(site), weights)

    def latency_tree(self, site: int) -> Tree:
        """The fastest paths between a site and all others, whatever the links carry."""
        if site not in self._latency_trees:
            self._latency_trees[site] = self.tree_from(site, self.latency)
        return self._latency_trees[site]

    def fastest_path(self, start: int, end: int) -> Path | None:
        tree = self.latency_tree(start)
        return tree.from_root(end) if tree.distance.item(end) < np.inf else None

    def fastest_paths(self, start: int, end: int, count: int) -> tuple[Path, ...]:
        """Up to `count` simple paths by rising latency. A routing that leaves no choice has only one."""
        return (path,) if (path := self.fastest_path(start, end)) else ()


class ExplicitRouting(Routing):
    """The routing of a network that follows whatever routes edgechain publishes."""

    def __init__(self, graph: Graph, latency: Floats) -> None:
        super().__init__(graph, latency)
        self._fastest_paths: dict[tuple[int, int, int], tuple[Path, ...]] = {}

    def allows(self, path: Path) -> bool:
        return True

    def shortest_from(self, offsets: Floats, weights: Floats) -> Tree:
        return self.graph.dijkstra(offsets, weights)

    def shortest_to(self, offsets: Floats, weights: Floats) -> Tree:
        return self.graph.dijkstra(offsets, weights[self.graph.reverse])

    def fastest_paths(self, start: int, end: int, count: int) -> tuple[Path, ...]:
        if start == end or count == 1:
            return super().fastest_paths(start, end, count)
        found = self._fastest_paths
        if (start, end, count) not in found:
            # Latencies are whole numbers, so this only breaks ties, and keeps a link of no latency a link.
            weights = self.latency + 1 / (2 * self.graph.size)
            paths = found[start, end, count] = self.graph.k_shortest_paths(start, end, count, weights)
            found[end, start, count] = tuple(path[::-1] for path in paths)  # a link is as fast in both directions
        return found[start, end, count]


def routing_of(spec: EdgeNetworkSpec, graph: Graph, latency: Floats) -> Routing:
    """The routing of a network with this spec. The API has only one kind."""
    return ExplicitRouting(graph, latency)
