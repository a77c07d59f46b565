"""Solves a program in matrix form with OR-Tools, within a deadline.

Everything goes through MathOpt, the one interface through which all of OR-Tools' solvers give right duals and keep
their best solution at a time limit. It is imported only when a program is solved.
"""

import ctypes
import datetime
import math
import os
import platform
import threading
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cache
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from edgechain.algorithms.interface import Deadline
from edgechain.model.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Solver = Literal["glop", "pdlp", "highs", "scip", "cp-sat"]

_SOLVERS: dict[Solver, str] = {"glop": "GLOP", "pdlp": "PDLP", "highs": "HIGHS", "scip": "GSCIP", "cp-sat": "CP_SAT"}
_POLL = 0.05


@dataclass(frozen=True, slots=True)
class MatrixForm:
    """A program as arrays.

    It minimises `cost @ x`, with `lower <= x <= upper` and `row_lower <= matrix @ x <= row_upper`.
    """

    matrix: "csr_array[np.float64]"
    row_lower: Floats
    row_upper: Floats
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools

    def part(self, rows: Ints, variables: Ints) -> "MatrixForm":
        """With only these rows and variables."""
        columns = (self.cost[variables], self.lower[variables], self.upper[variables], self.integer[variables])
        return MatrixForm(self.matrix[rows][:, variables], self.row_lower[rows], self.row_upper[rows], *columns)

    def relaxed(self) -> "MatrixForm":
        return replace(self, integer=np.zeros_like(self.integer))


@dataclass(frozen=True, slots=True)
class Solution:
    """What a solver has found and proven."""

    values: Floats | None
    """By variable. None if no feasible point was found, or the solver failed on its own numerics."""
    objective: float
    bound: float
    """No feasible point has a lower objective. Infinite if the program is infeasible."""
    is_optimal: bool
    duals: Floats | None = None
    """By row, for a linear program: how the objective changes as the row's bound rises."""


NOTHING = Solution(None, math.inf, -math.inf, is_optimal=False)


def solve(
    form: MatrixForm,
    deadline: Deadline,
    solver: Solver = "highs",
    *,
    hint: Mapping[int, float] | None = None,
    gap: float = 0,
    seed: int = 0,
) -> Solution:
    """`hint` has values of some variables to start from, and `gap` is the relative one to stop at."""
    from ortools.math_opt.python import mathopt

    if deadline.passed:
        return NOTHING
    model = _model(form)
    sparse, nothing = mathopt.SparseVectorFilter(skip_zero_values=True), mathopt.SparseVectorFilter(filtered_items=())
    extras = mathopt.ModelSolveParameters(
        variable_values_filter=sparse, dual_values_filter=sparse, reduced_costs_filter=nothing
    )
    parameters = mathopt.SolveParameters(random_seed=None if solver == "pdlp" else seed)
    if form.integer.any():
        parameters.relative_gap_tolerance = gap
        if hint:
            start = {model.get_variable(variable, validate=False): value for variable, value in hint.items()}
            extras.solution_hints.append(mathopt.SolutionHint(start))
    if deadline.passed:
        return NOTHING
    parameters.time_limit = datetime.timedelta(seconds=min(deadline.remaining, 1e6))

    def run() -> Any:
        with _interrupter(deadline) as interrupter, _silence():
            heeded = None if solver == "scip" else interrupter  # SCIP prints errors if it is given one
            kind = mathopt.SolverType[_SOLVERS[solver]]
            try:
                return mathopt.solve(model, kind, params=parameters, model_params=extras, interrupter=heeded)
            except (AttributeError, mathopt.InternalMathOptError) as error:
                # OR-Tools 9.15 fails with an AttributeError while it translates its own error, which is the context.
                if isinstance(error, AttributeError) and "INTERNAL" not in str(error.__context__):
                    raise ValueError(f"the solver has refused the program: {error.__context__}") from error
                return None

    result = deadline.wait_for(run)
    return NOTHING if result is None else _solution(result, form)


def _model(form: MatrixForm) -> Any:
    """Built as one message, since a call for each term would take longer than most programs take to solve."""
    from ortools.math_opt import model_pb2
    from ortools.math_opt.python import mathopt

    model, matrix = model_pb2.ModelProto(), form.matrix.sorted_indices().tocoo()
    model.variables.ids.extend(range(len(form.cost)))
    model.variables.lower_bounds.extend(form.lower.tolist())
    model.variables.upper_bounds.extend(form.upper.tolist())
    model.variables.integers.extend(form.integer.tolist())
    model.objective.linear_coefficients.ids.extend(np.flatnonzero(form.cost).tolist())
    model.objective.linear_coefficients.values.extend(form.cost[form.cost != 0].tolist())
    model.linear_constraints.ids.extend(range(len(form.row_lower)))
    model.linear_constraints.lower_bounds.extend(form.row_lower.tolist())
    model.linear_constraints.upper_bounds.extend(form.row_upper.tolist())
    model.linear_constraint_matrix.row_ids.extend(matrix.row.tolist())
    model.linear_constraint_matrix.column_ids.extend(matrix.col.tolist())
    model.linear_constraint_matrix.coefficients.extend(matrix.data.tolist())
    return mathopt.Model.from_model_proto(model)


def _solution(result: Any, form: MatrixForm) -> Solution:
    reason, found = result.termination.reason.name, result.solutions[0] if result.solutions else None
    bound = math.inf if reason == "INFEASIBLE" else result.termination.objective_bounds.dual_bound
    if not found or not found.primal_solution or reason not in ("OPTIMAL", "FEASIBLE"):
        return Solution(None, math.inf, bound, is_optimal=False)
    primal, dual = found.primal_solution, found.dual_solution
    duals = _dense(dual.dual_values, len(form.row_lower)) if dual else None
    return Solution(
        _dense(primal.variable_values, len(form.cost)), primal.objective_value, bound, reason == "OPTIMAL", duals
    )


def _dense(sparse: Mapping[Any, float], size: int) -> Floats:
    values = np.zeros(size)
    values[[item.id for item in sparse]] = list(sparse.values())
    return values


@cache
def _c_streams() -> tuple[ctypes.c_void_p, int | None, int | None]:
    """The C library's variable `stdout`, its own value, and a stream that discards."""
    libc = ctypes.CDLL(None)
    libc.fopen.restype = ctypes.c_void_p
    variable = ctypes.c_void_p.in_dll(libc, "stdout")
    return variable, variable.value, libc.fopen(os.devnull.encode(), b"we")


@contextmanager
def _silence() -> Iterator[None]:
    """HiGHS has an orphan printf that no option turns off, and that would end up in `plan -o json`.

    glibc lets `stdout` be assigned to. Unlike redirecting the descriptor, that leaves Python's own output alone.
    """
    if platform.libc_ver()[0] != "glibc":
        yield
        return
    variable, usual, discarding = _c_streams()
    variable.value = discarding or usual
    try:
        yield
    finally:
        variable.value = usual


@contextmanager
def _interrupter(deadline: Deadline) -> Iterator[Any]:
    """Stops a solver when its deadline is cancelled. HiGHS and SCIP run on to their time limit."""
    from ortools.util.python import solve_interrupter

    interrupter, done = solve_interrupter.SolveInterrupter(), threading.Event()

    def watch() -> None:
        while not done.wait(_POLL):
            if deadline.passed:
                interrupter.interrupt()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield interrupter
    finally:
        done.set()
