"""Places each chain as it comes, by matching its graph to the graph of the nodes.

Both are weighted graphs: CPU on the vertices and bandwidth on the edges. A linear program finds the fractional matching
that brings them closest, which gives the similarity of each function to each node. Each function in turn then takes the
most similar node that can hold it, and among equals the fullest.

From "An Efficient Service Function Chaining Placement Algorithm in Mobile Edge Computing".
"""

import numpy as np
from pydantic import Field

from edgechain.algorithms.interface import Algorithm, Outcome, Parameters, Problem
from edgechain.algorithms.papers.domains import FeasibleDomains, in_turn
from edgechain.algorithms.papers.graph_matching.graphs import detours, nearest, weigh
from edgechain.algorithms.papers.graph_matching.mapping import map_by_similarity
from edgechain.algorithms.papers.graph_matching.similarity import similarity
from edgechain.model.problem.chain import Placement


class GraphMatchingParameters(Parameters):
    """The `spec.placement.parameters` of `graph-matching`."""

    candidates: int = Field(40, ge=1, le=500, strict=True)
    """How many of the nearest nodes with room enter the linear program. The others have a similarity of zero."""


def place(problem: Problem, parameters: GraphMatchingParameters) -> Outcome:
    def attempt(domains: FeasibleDomains) -> Placement | None:
        if not domains.entries:
            return None
        detour = detours(domains)
        if not np.isfinite(detour).any(axis=1).all():
            return None
        hosts = nearest(detour, parameters.candidates)
        matched = similarity(weigh(domains, hosts, np.isfinite(detour[:, hosts])), problem.deadline)
        if matched is None:
            return None
        by_host = np.zeros_like(detour)
        by_host[:, hosts] = matched
        return map_by_similarity(domains, by_host)

    return Outcome(unreached=in_turn(problem, attempt))


ALGORITHM = Algorithm(place, GraphMatchingParameters)
