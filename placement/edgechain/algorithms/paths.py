"""Routing by latency, as the papers' algorithms share it: the K fastest paths of a pair, and the routes of a draft."""

from weakref import WeakKeyDictionary

import numpy as np

from edgechain.model.ledger.draft import Draft
from edgechain.model.problem.chain import Placement, transit
from edgechain.model.topology.graph import Path
from edgechain.model.topology.network import Network

_found: WeakKeyDictionary[Network, dict[tuple[int, int, int], tuple[Path, ...]]] = WeakKeyDictionary()


def fastest_path(network: Network, start: int, end: int) -> Path | None:
    """The path of lowest latency, whatever the links carry."""
    tree = network.latency_tree(start)
    return tree.from_root(end) if tree.distance.item(end) < np.inf else None


def fastest_paths(network: Network, start: int, end: int, count: int) -> tuple[Path, ...]:
    """Up to `count` simple paths by rising latency, whatever the links carry. They are kept as long as the network."""
    if start == end or count == 1:
        return (path,) if (path := fastest_path(network, start, end)) else ()
    found = _found.setdefault(network, {})
    if (start, end, count) not in found:
        paths = found[start, end, count] = _yen(network, start, end, count)
        found[end, start, count] = tuple(path[::-1] for path in paths)  # a link is as fast in both directions
    return found[start, end, count]


def _yen(network: Network, start: int, end: int, count: int) -> tuple[Path, ...]:
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import yen

    graph = network.graph
    starts = np.searchsorted(graph.tail, np.arange(graph.size + 1)).astype(np.int32)
    # Latencies are whole numbers, so this much for each link only breaks ties, and keeps a link of no latency a link.
    weights = network.latency + 1 / (2 * graph.size)
    matrix = csr_array((weights, graph.head.astype(np.int32), starts), shape=(graph.size, graph.size))
    _, parents = yen(matrix, start, end, count, return_predecessors=True)
    paths = []
    for parent in parents.tolist():
        path = [end]
        while path[-1] != start:
            path.append(parent[path[-1]])
        paths.append(tuple(reversed(path)))
    return tuple(paths)


def next_route(draft: Draft, start: int, end: int, *, detour: bool = False) -> Path | None:
    """The fastest path if the draft's next hop fits on it; else, with `detour`, the fastest that has room."""
    network = draft.chain.network
    path = fastest_path(network, start, end)
    if path and detour and draft.route_violation(path):
        tree = network.graph.shortest_from(
            network.graph.single_source(start), np.where(draft.open_arcs(), network.latency, np.inf)
        )
        path = tree.from_root(end) if tree.distance.item(end) < np.inf else None
    return path if path and not draft.route_violation(path) else None


def route(draft: Draft, ingress: int, *, detour: bool = False) -> Placement | None:
    """Complete a draft that has all its slots and no routes, giving each hop its `next_route`.

    The result is one that the ledger will book. The draft is left as it was, so another ingress can be tried.
    """
    allowed = draft.time_allowed(ingress)
    if allowed < 0:
        return None
    try:
        for start, end in draft.chain.hop_ends(ingress, draft.slots):
            path = next_route(draft, start, end, detour=detour)
            if not path:
                return None
            draft.push_route(path)
        placement = draft.placement(ingress)
        return placement if transit(draft.chain, placement) <= allowed else None
    finally:
        while draft.routes:
            draft.pop_route()
