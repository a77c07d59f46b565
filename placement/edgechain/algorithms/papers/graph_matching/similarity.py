"""Algorithm 1: how well each function of a chain matches each node, by a linear program.

With P and F the weighted adjacency matrices of the nodes and of the functions, the paper pads F with zeros to the size
of P, and seeks the doubly stochastic X with the least ‖PX − XF‖₁: a program of n² rows and columns.

The entries of PX − XF add up to the same for every such X, so the norm is that constant plus twice the sum of the
negative entries; and the columns of the padding have none. It is therefore enough to minimise these *shortfalls*, where
the chain asks for more CPU or bandwidth than the nodes offer, over the k real columns. That takes n × k rows.
"""

from dataclasses import dataclass

import numpy as np

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.lp.program import Program
from edgechain.model.arrays import Bools, Floats

_SHORTFALL = 1e4
"""The weight of a shortfall, against at most 2 for a tie-break."""


@dataclass(frozen=True, slots=True)
class Graphs:
    """The two weighted graphs, in the same units."""

    nodes: Floats
    """P, by node and node: free CPU on the diagonal, and off it the free bandwidth of a direct link."""
    needs: Floats
    """The diagonal of F, by function and node, since a function needs no CPU where it can join an instance."""
    flows: Floats
    """The rest of F, by function and function."""
    allowed: Bools
    """By function and node."""
    tie_break: Floats
    """By function and node. Many matchings have no shortfall at all; of those, the lowest sum of these is taken."""


def similarity(graphs: Graphs, deadline: Deadline) -> Floats | None:
    """By function and node, from 0 to 1. None if time ran out."""
    k, n = graphs.needs.shape
    if k == 1 and graphs.allowed.any() and (graphs.needs <= graphs.nodes.diagonal())[graphs.allowed].all():
        # A lone function that fits wherever it is allowed has no shortfall, so the optimum needs no solver.
        return np.eye(1, n, int(np.where(graphs.allowed, graphs.tie_break, np.inf).argmin()))

    program = Program()
    match = program.variables(k * n, cost=graphs.tie_break.ravel(), upper=graphs.allowed.ravel()).reshape(k, n)
    shortfall = program.variables(k * n, cost=_SHORTFALL, upper=np.inf).reshape(k, n)
    # There may be fewer nodes than functions. Leaving one out costs more than any shortfall that matching it causes.
    unmatched = program.variables(k, cost=_SHORTFALL * (1 + graphs.needs.max() + graphs.flows.sum()))

    each_function, each_node = program.rows(k, lower=1, upper=1), program.rows(n, upper=1)
    program.terms(each_function[:, None], match)
    program.terms(each_function, unmatched)
    program.terms(each_node, match)

    entries = program.rows(k * n, lower=0).reshape(k, n)
    i, j = np.nonzero(graphs.nodes)
    p, q = np.nonzero(graphs.flows)
    program.terms(entries[:, i], match[:, j], graphs.nodes[i, j])
    program.terms(entries, match, -graphs.needs)
    program.terms(entries[q], match[p], -graphs.flows[p, q, None])
    program.terms(entries, shortfall)

    values = program.solve(deadline, "highs").values
    return None if values is None else values[match]
