"""Places each chain as it comes: first its possible paths, then its functions along each of them.

A constrained depth-first search (CDFSA) lists the walks that have the bandwidth and meet the latency bound. On each, a
path-based greedy assignment (PGA) reuses as many running instances as it can. The cheapest of all is booked.

From "Latency-aware VNF Chain Deployment with Efficient Resource Reuse at Network Edge".
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

from pydantic import Field

from edgechain.algorithms.interface import Algorithm, Outcome, Parameters, Problem
from edgechain.algorithms.papers.cdfsa_pga.assignment import Deployment, assign
from edgechain.algorithms.papers.cdfsa_pga.budget import Budget
from edgechain.algorithms.papers.cdfsa_pga.walks import Judge, explore
from edgechain.algorithms.papers.domains import FeasibleDomains, in_turn
from edgechain.model.problem.chain import Chain, Placement
from edgechain.model.topology.graph import Path


class CdfsaPgaParameters(Parameters):
    """The `spec.placement.parameters` of `cdfsa-pga`."""

    steps: int = Field(2000, ge=50, le=10**9, strict=True)
    """The budget for one chain. A step extends a walk by a link, or assigns a function on a walk."""


@dataclass(frozen=True, slots=True)
class TwoPhases:
    """The paper's scheme. Its baselines are the same with one phase replaced, or both."""

    select: Callable[[FeasibleDomains, Judge, Budget], None] = explore
    assign: Callable[[FeasibleDomains, Path, float, Budget], Deployment | None] = assign

    def place(self, problem: Problem, parameters: CdfsaPgaParameters) -> Outcome:
        cut_short: set[Chain] = set()

        def attempt(domains: FeasibleDomains) -> Placement | None:
            budget = Budget(parameters.steps, problem.deadline)
            placement = self._cheapest(domains, budget)
            if budget.steps < 0:
                cut_short.add(domains.chain)
            return placement

        unreached = in_turn(problem, attempt)
        note = f"the budget of {parameters.steps} steps ran out for {len(cut_short)} of the chains"
        return Outcome(unreached=unreached, note=note if cut_short else "")

    def _cheapest(self, domains: FeasibleDomains, budget: Budget) -> Placement | None:
        best: Deployment | None = None

        def judge(walk: Path) -> float:
            nonlocal best
            best = self.assign(domains, walk, best.cost if best else math.inf, budget) or best
            return best.cost if best else math.inf

        self.select(domains, judge, budget)
        return best.placement if best else None


ALGORITHM = Algorithm(TwoPhases().place, CdfsaPgaParameters)
