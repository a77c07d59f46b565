"""Explicit routing, and the seam: a routing that is written here works with every algorithm."""

import random
from itertools import permutations

import networkx as nx
import numpy as np
import pytest

from edgechain.algorithms.registry import NAMES
from edgechain.model.topology import network as network_module
from edgechain.model.topology.routing import Routing
from tests.support.batches import batch
from tests.support.builders import chain, function, line, link, network, node
from tests.support.planning import Planned


@pytest.mark.parametrize("seed", range(8))
def test_the_fastest_paths_are_the_fastest_of_all_simple_paths(seed):
    graph, draw = nx.gnm_random_graph(7, 4 + seed, seed=seed), random.Random(seed)
    links = [link(f"s{a}", f"s{b}", f"{draw.randint(0, 3)}ms") for a, b in graph.edges]
    net = batch(network(links, {f"s{site}": {} for site in graph})).network
    graph = nx.relabel_nodes(graph, lambda site: net.index[f"s{site}"])

    for start, end in permutations(graph, 2):
        every = [tuple(path) for path in nx.all_simple_paths(graph, start, end)]
        found = net.routing.fastest_paths(start, end, 4)
        assert len(set(found)) == len(found)
        assert set(found) <= set(every)
        assert list(map(net.path_latency, found)) == sorted(map(net.path_latency, every))[:4]


class Paths:
    """Stands for a Tree, though paths to several roots need not form one."""

    def __init__(self, distance, paths):
        self.distance, self.to_root = distance, paths.__getitem__
        self.parent = np.array([(*path, -1)[1] for path in paths] + [-1])

    def from_root(self, site):
        return self.to_root(site)[::-1]


class FewestLinks(Routing):
    """An underlay that leaves no choice, and that sends as much back as it sends forward."""

    def _path(self, start, end):
        return tuple(nx.shortest_path(nx.DiGraph(self.graph.ends), start, end))

    def allows(self, path):
        return path == self._path(path[0], path[-1])

    def demands(self, path, rate):
        return super().demands(path, rate) + super().demands(path[::-1], rate)

    def shortest_to(self, offsets, weights):
        sites = range(self.graph.size)
        ways = [[self._path(site, root) for root in sites] for site in sites]
        totals = np.array([[weights[self.graph.arcs(path)].sum() for path in row] for row in ways]) + offsets
        return Paths(totals.min(axis=1), [row[best] for row, best in zip(ways, totals.argmin(axis=1), strict=True)])

    def shortest_from(self, offsets, weights):
        return self.shortest_to(offsets, weights[self.graph.reverse])


def triangle(*chains):
    """The direct link from a to c is slower and dearer than the way through b."""
    links = [*line("a", "b", "c"), link("a", "c", "5ms", bandwidth="100M", cost=5)]
    return network(links), node("a-1"), node("c-1"), function("f"), *chains


def across(name, start="a", end="c", **spec):
    return chain(name, [{"name": "f", "sites": [end]}], start, **spec)


@pytest.fixture
def fewest_links(monkeypatch):
    monkeypatch.setattr(network_module, "routing_of", lambda _, graph, latency: FewestLinks(graph, latency))


def test_explicit_routing_takes_the_best_way():
    assert Planned(*triangle(across("c"))).paths("c") == [["a", "b", "c"]]


@pytest.mark.parametrize("algorithm", NAMES)
def test_every_algorithm_keeps_to_another_routing(fewest_links, algorithm):
    planned = Planned(*triangle(across("there"), across("back", "c", "a")), algorithm=algorithm, time_limit=2)

    (placed,) = planned.placed  # its replies fill the link for the other
    assert len(planned.paths(placed)[0]) == 2


def test_a_refusal_follows_another_routing(fewest_links):
    refusal = Planned(*triangle(across("c", maxLatency="3ms"))).refusal("c")

    assert refusal.summary == "best possible latency is 5ms by a, c; maxLatency is 3ms"
