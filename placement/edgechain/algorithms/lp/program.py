"""Linear and integer programs, built from arrays and solved by OR-Tools within a deadline.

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
from dataclasses import dataclass
from functools import cache
from typing import Any, Literal

import numpy as np
from numpy.typing import ArrayLike

from edgechain.algorithms.interface import Deadline
from edgechain.model.arrays import Floats, Ints

Solver = Literal["glop", "pdlp", "highs", "scip", "cp-sat"]

_POLL = 0.05
_INTERNAL = 13
"""The status code of a solver that has failed."""


@dataclass(frozen=True, slots=True)
class Solution:
    values: Floats | None
    """By variable. None if no feasible point was found, or the solver failed on its own numerics."""
    objective: float
    bound: float
    """No feasible point has a lower objective. Infinite if the program is infeasible."""
    is_optimal: bool
    duals: Floats | None = None
    """By row, for a linear program: how the objective changes as the row's bound rises."""


_NOTHING = Solution(None, math.inf, -math.inf, is_optimal=False)


class Program:
    """Always minimises. Variables and rows are numbered as they are added, and terms on the same pair add up."""

    def __init__(self) -> None:
        self.variable_count = self.row_count = self.term_count = 0
        self._variables: list[tuple[Any, ...]] = []
        self._rows: list[tuple[Any, ...]] = []
        self._terms: list[tuple[Any, ...]] = []

    def variables(
        self, count: int, *, cost: ArrayLike = 0, lower: ArrayLike = 0, upper: ArrayLike = 1, integer: ArrayLike = False
    ) -> Ints:
        self._variables.append(tuple(np.broadcast_to(column, count) for column in (cost, lower, upper, integer)))
        self.variable_count += count
        return np.arange(self.variable_count - count, self.variable_count)

    def rows(self, count: int, *, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> Ints:
        """Empty rows, for `terms` to fill."""
        self._rows.append((np.broadcast_to(lower, count), np.broadcast_to(upper, count)))
        self.row_count += count
        return np.arange(self.row_count - count, self.row_count)

    def terms(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike = 1) -> None:
        """The three are broadcast against one another."""
        self._terms.append(tuple(column.ravel() for column in np.broadcast_arrays(rows, variables, coefficients)))
        self.term_count += len(self._terms[-1][0])

    def row(
        self, variables: ArrayLike, coefficients: ArrayLike = 1, *, lower: float = -math.inf, upper: float = math.inf
    ) -> int:
        """One row with its terms."""
        row = int(self.rows(1, lower=lower, upper=upper)[0])
        self.terms(row, variables, coefficients)
        return row

    def solve(
        self,
        deadline: Deadline,
        solver: Solver = "highs",
        *,
        relax: bool = False,
        cost: Floats | None = None,
        hint: Mapping[int, float] | None = None,
        gap: float = 0,
        seed: int = 0,
    ) -> Solution:
        """`relax` drops integrality, `cost` replaces the variables' own, and `gap` is the relative one to stop at."""
        from ortools.math_opt import callback_pb2, model_parameters_pb2, parameters_pb2, result_pb2
        from ortools.math_opt.core.python import solver as core
        from pybind11_abseil.status import StatusNotOk

        if deadline.passed:
            return _NOTHING
        model = self._model(relax, cost)
        if deadline.passed:
            return _NOTHING
        integer = any(model.variables.integers)
        parameters = parameters_pb2.SolveParametersProto(random_seed=None if solver == "pdlp" else seed)
        parameters.time_limit.FromTimedelta(datetime.timedelta(seconds=min(deadline.remaining, 1e6)))
        extras = model_parameters_pb2.ModelSolveParametersProto()
        if integer:
            parameters.relative_gap_tolerance = gap
            if hint:
                values = extras.solution_hints.add().variable_values
                values.ids.extend(sorted(hint))
                values.values.extend(hint[variable] for variable in sorted(hint))
        kind = parameters_pb2.SolverTypeProto.Value(f"SOLVER_TYPE_{_SOLVERS[solver]}")
        initializer, callbacks = parameters_pb2.SolverInitializerProto(), callback_pb2.CallbackRegistrationProto()

        def run() -> Any:
            with _interrupter(deadline) as interrupter, _silence():
                heeded = None if solver == "scip" else interrupter  # SCIP prints errors if it is given one
                try:
                    return core.solve(model, kind, initializer, parameters, extras, None, callbacks, None, heeded)
                except StatusNotOk as error:
                    if error.code != _INTERNAL:  # a malformed program is the caller's bug
                        raise
                    return None

        if (result := deadline.wait_for(run)) is None:
            return _NOTHING
        reason, found = result.termination.reason, result.solutions[0] if result.solutions else None
        optimal = reason == result_pb2.TERMINATION_REASON_OPTIMAL
        infeasible = reason == result_pb2.TERMINATION_REASON_INFEASIBLE
        bound = math.inf if infeasible else result.termination.objective_bounds.dual_bound
        if not found or not (optimal or reason == result_pb2.TERMINATION_REASON_FEASIBLE):
            return Solution(None, math.inf, bound, is_optimal=False)
        primal = found.primal_solution
        duals = _dense(found.dual_solution.dual_values, self.row_count) if found.HasField("dual_solution") else None
        return Solution(
            _dense(primal.variable_values, self.variable_count), primal.objective_value, bound, optimal, duals
        )

    def _model(self, relax: bool, cost: Floats | None) -> Any:
        from ortools.math_opt import model_pb2
        from scipy.sparse import csr_array

        own_cost, lower, upper, integer = _columns(self._variables, 4)
        model = model_pb2.ModelProto()
        model.variables.ids.extend(range(self.variable_count))
        model.variables.lower_bounds.extend(lower.tolist())
        model.variables.upper_bounds.extend(upper.tolist())
        model.variables.integers.extend(((integer > 0) & (not relax)).tolist())
        objective = own_cost if cost is None else cost
        model.objective.linear_coefficients.ids.extend(np.flatnonzero(objective).tolist())
        model.objective.linear_coefficients.values.extend(objective[objective != 0].tolist())

        lower, upper = _columns(self._rows, 2)
        model.linear_constraints.ids.extend(range(self.row_count))
        model.linear_constraints.lower_bounds.extend(lower.tolist())
        model.linear_constraints.upper_bounds.extend(upper.tolist())
        rows, variables, coefficients = _columns(self._terms, 3)
        places = rows.astype(np.int64), variables.astype(np.int64)
        summed = csr_array((coefficients, places), shape=(self.row_count, self.variable_count))
        summed.eliminate_zeros()
        matrix = summed.tocoo()
        model.linear_constraint_matrix.row_ids.extend(matrix.row.tolist())
        model.linear_constraint_matrix.column_ids.extend(matrix.col.tolist())
        model.linear_constraint_matrix.coefficients.extend(matrix.data.tolist())
        return model


_SOLVERS: dict[Solver, str] = {"glop": "GLOP", "pdlp": "PDLP", "highs": "HIGHS", "scip": "GSCIP", "cp-sat": "CP_SAT"}


def _columns(blocks: list[tuple[Any, ...]], width: int) -> list[Floats]:
    return [np.concatenate([np.zeros(0), *(block[column] for block in blocks)]) for column in range(width)]


def _dense(sparse: Any, size: int) -> Floats:
    values = np.zeros(size)
    values[list(sparse.ids)] = list(sparse.values)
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
    from ortools.util.python import pybind_solve_interrupter

    interrupter, done = pybind_solve_interrupter.PySolveInterrupter(), threading.Event()

    def watch() -> None:
        while not done.wait(_POLL):
            if deadline.passed:
                interrupter.interrupt()

    threading.Thread(target=watch, daemon=True).start()
    try:
        yield interrupter
    finally:
        done.set()
