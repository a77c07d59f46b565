"""The routes worth trying for a draft's next hop."""

from collections.abc import Callable, Iterator
from typing import Literal

import numpy as np

from edgechain.algorithms.search.layers import Layers
from edgechain.model.ledger.draft import Draft
from edgechain.model.topology.graph import Path, Tree

Metric = Literal["weight", "blend", "latency"]


class RouteCandidates:
    """Grows trees from sites as they are asked for. Each costs a `step`, which raises when the budget is spent."""

    def __init__(self, layers: Layers, multiplier: float, step: Callable[[], None]) -> None:
        self._step = step
        self._chain = chain = layers.chain
        price = layers.weights.latency + multiplier
        self._metrics = {
            "weight": layers.arc_weight,
            "blend": layers.arc_weight + price * chain.network.latency,
            "latency": layers.arc_latency,
        }
        self._order: list[Metric] = [] if layers.weights.latency else ["weight"]
        self._order += ["blend", "latency"] if price else ["latency"]
        load = layers.ledger.load(chain.network)
        self._tight = chain.network.bandwidth - load.traffic < chain.rate * len(chain.shape.hops)
        """The arcs that this chain's routes could fill between them."""
        self._trees: dict[tuple[Metric, int, frozenset[int]], Tree] = {}

    def tree(self, metric: Metric, site: int, closed: frozenset[int] = frozenset()) -> Tree:
        if (metric, site, closed) not in self._trees:
            self._step()
            routing, weights = self._chain.network.routing, self._metrics[metric]
            if closed:
                weights = weights.copy()
                weights[list(closed)] = np.inf
            self._trees[metric, site, closed] = routing.tree_from(site, weights)
        return self._trees[metric, site, closed]

    def paths(self, draft: Draft, start: int, end: int, time: float, *, thorough: bool) -> Iterator[Path]:
        """Paths that fit and take no longer than `time`: the lightest, a compromise, the fastest.

        If the chain can be placed at all, it can be with the fastest, unless that fills an arc which a later hop
        needs. So `thorough` goes on to the fastest paths that avoid such arcs, one more at a time.
        """
        if start == end:
            if time >= 0:
                yield (start,)
            return
        network, seen = self._chain.network, set()
        spent = frozenset(draft.spent_arcs())
        queue: list[tuple[Metric, frozenset[int]]] = [(metric, spent) for metric in self._order]
        queued = {spent}
        for metric, closed in queue:
            tree = self.tree(metric, start, closed)
            path = tree.from_root(end)
            if tree.distance.item(end) == np.inf or network.path_latency(path) > time:
                continue
            if path not in seen:
                seen.add(path)
                yield path
            if thorough and metric == "latency":
                narrower = [closed | {arc} for arc in network.graph.arcs(path) if self._tight[arc]]
                queue += [("latency", arcs) for arcs in narrower if arcs not in queued]
                queued.update(narrower)
