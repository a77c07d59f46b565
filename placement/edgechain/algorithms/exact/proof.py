"""Solves one program to the end, or to its deadline: goal after goal, each holding those before it at their best.

What counts as achieved is always read from the ledger, never from the solver. A goal is settled when the plan that is
booked reaches the solver's bound. If the solver's own optimum turns out invalid or worse, the program is tightened
where it was too loose, and solved again. Every program on the way is a relaxation, so all their bounds hold.
"""

import math
from dataclasses import dataclass, replace

import numpy as np

from edgechain.algorithms.exact import goals
from edgechain.algorithms.exact.formulation import Formulation, Refinements
from edgechain.algorithms.exact.groups import OutOfTimeError, Scope, TooLargeError
from edgechain.algorithms.exact.incumbent import offer, plan_of, set_aside
from edgechain.algorithms.interface import Bound, Deadline, Problem
from edgechain.algorithms.lp.solve import Solver
from edgechain.algorithms.lp.sums import Sum, add
from edgechain.model.objectives.base import Form

_SOLVERS: tuple[Solver, ...] = ("highs", "scip")
"""HiGHS has the better bounds. The booked plan is a solution, so ending early without one is a solver's own failure."""
_TOLERANCE = 1e-6
_NANOSECOND = 1e-6
"""The ledger rounds a queue's delay up and the program does not. In milliseconds."""


@dataclass(frozen=True, slots=True)
class _Built:
    model: Formulation
    counts: list[goals.Count]
    value: goals.Value
    refinements: Refinements


class Proof:
    """The lexicographic solve of one program, with the bounds that it has proven."""

    def __init__(self, problem: Problem, scope: Scope, deadline: Deadline) -> None:
        """Raises TooLargeError or OutOfTimeError. Solving ends at `deadline`, and booking at the problem's own."""
        self._problem, self._scope, self._deadline = problem, scope, deadline
        self._start = plan_of(problem)
        self._built = self._build(Refinements())
        self._restriction = self._built.model.restriction
        self._ceilings = [count.ceiling for count in self._built.counts]
        self._floor = self._built.value.constant
        self._seed = int(problem.random.integers(2**31 - 1))
        self.has_improved = False

    def _build(self, refinements: Refinements) -> _Built:
        problem = replace(self._problem, deadline=self._deadline)
        with set_aside(problem):
            model = Formulation(problem, self._start, self._scope, refinements)
            return _Built(model, goals.counts(problem, model), goals.value(problem, model), refinements)

    def run(self) -> bool:
        """Whether the plan is proven best."""
        for goal in range(len(self._ceilings) + 1):
            while not self._is_settled(goal):
                refinements = self._solve(goal)
                if self._is_settled(goal):
                    break
                if refinements == self._built.refinements:
                    return False
                try:
                    self._built = self._build(refinements)
                except (TooLargeError, OutOfTimeError):
                    return False
        return True

    def bound(self) -> Bound | None:
        """For the plan that is booked now. None if that has gone beyond a restricted program."""
        plan = plan_of(self._problem)
        for count, ceiling in zip(self._built.counts, self._ceilings, strict=True):
            if (achieved := count.of(plan)) != ceiling:
                return Bound(count.measure, achieved, ceiling, self._restriction) if achieved < ceiling else None
        value, least, tolerance = self._objective()
        if value < least - tolerance:
            return None
        return Bound("objective", value, least if value > least + tolerance else value, self._restriction)

    def _is_settled(self, goal: int) -> bool:
        if goal < len(self._ceilings):
            return self._built.counts[goal].of(plan_of(self._problem)) >= self._ceilings[goal]
        value, least, tolerance = self._objective()
        return value <= least + tolerance

    def _objective(self) -> tuple[float, float, float]:
        """Its value, the least that it can be, and the difference that rounding could explain."""
        problem = self._problem
        value = problem.objective.total(problem.ledger, problem.network)
        tolerance = _TOLERANCE * value + _NANOSECOND * (problem.objective.form is Form.MEAN_LATENCY)
        return value, self._floor / self._built.value.divisor(plan_of(problem)), tolerance

    def _solve(self, goal: int) -> Refinements:
        """Offer the solver's plan, note its bound, and return what a further try would need."""
        built, plan = self._built, plan_of(self._problem)
        program, is_count = built.model.program, goal < len(built.counts)
        bounded = program.copy()
        for count in built.counts[:goal]:
            if count.terms:
                amounts = np.array(list(count.terms.values())) / count.unit
                bounded.row(list(count.terms), amounts, lower=count.of(plan) // count.unit)
        terms: Sum = built.counts[goal].terms if is_count else built.value.terms
        # A solver's tolerances are absolute, so bring the objective's largest coefficient to the hundreds.
        largest = max(terms.values(), default=0) or 1
        scale = -1 / built.counts[goal].unit if is_count else 10.0 ** (2 - math.floor(math.log10(largest)))
        cost = program.dense(add({}, terms, scale))
        hint = built.model.hint(plan)
        for solver in _SOLVERS:
            solution = bounded.solve(self._deadline, solver, cost=cost, hint=hint, seed=self._seed)
            if solution.values is not None:
                break

        if math.isfinite(solution.bound) and is_count:
            most = math.floor(-solution.bound + 1e-4) * built.counts[goal].unit
            self._ceilings[goal] = min(self._ceilings[goal], most)
        elif math.isfinite(solution.bound):
            self._floor = max(self._floor, built.value.constant + solution.bound / scale)
        if solution.values is None:
            return built.refinements
        found, refinements = built.model.read(np.rint(solution.values).astype(np.int64).tolist())
        self.has_improved |= offer(self._problem, found)
        return refinements if solution.is_optimal else built.refinements
