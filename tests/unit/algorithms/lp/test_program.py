import ctypes
import math
import platform

import numpy as np
import pytest
from ortools.math_opt.core.python import solver as core
from pybind11_abseil import status

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.lp.program import Program

FOREVER = Deadline(math.inf)


def knapsack():
    """Whole items are worth 9 at best (the last two), and fractions 11."""
    program = Program()
    items = program.variables(3, cost=[-7, -5, -4], integer=True)
    program.row(items, [6, 5, 5], upper=10)
    return program


@pytest.mark.parametrize("solver", ["highs", "scip", "cp-sat"])
def test_an_integer_program_is_solved_in_silence(solver, capfd):
    solution = knapsack().solve(FOREVER, solver, hint={0: 1})
    assert solution.values == pytest.approx([0, 1, 1])
    assert (solution.objective, solution.bound, solution.is_optimal) == (pytest.approx(-9), pytest.approx(-9), True)
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("solver", ["glop", "pdlp", "highs"])
def test_a_relaxation_has_fractions_and_duals(solver):
    solution = knapsack().solve(FOREVER, solver, relax=True)
    assert solution.values == pytest.approx([1, 0.8, 0], abs=1e-4)
    assert solution.duals == pytest.approx([-1], abs=1e-4)


def test_another_cost_replaces_the_variables_own():
    assert knapsack().solve(FOREVER, cost=np.array([-1.0, 0, 0])).values == pytest.approx([1, 0, 0])


def test_terms_broadcast_and_add_up():
    program = Program()
    variables = program.variables(2, cost=-1, upper=10, integer=[True, False])
    rows = program.rows(2, upper=5)
    program.terms(rows, variables)
    program.terms(rows, variables)
    assert program.solve(FOREVER).values == pytest.approx([2, 2.5])


def test_an_infeasible_program_has_an_infinite_bound():
    program = knapsack()
    program.row([0, 1], lower=2)
    solution = program.solve(FOREVER)
    assert (solution.values, solution.bound) == (None, math.inf)


def test_nothing_is_claimed_after_the_deadline():
    solution = knapsack().solve(Deadline(0))
    assert (solution.values, solution.bound, solution.is_optimal) == (None, -math.inf, False)


def test_a_solver_that_fails_gives_no_solution(monkeypatch):
    def fail(*_):
        raise status.BuildStatusNotOk(status.StatusCode.INTERNAL, "HighsStatus: kError")

    monkeypatch.setattr(core, "solve", fail)
    solution = knapsack().solve(FOREVER)
    assert (solution.values, solution.bound) == (None, -math.inf)


def test_a_malformed_program_is_an_error():
    program = Program()
    program.variables(1, cost=math.nan)
    with pytest.raises(ValueError, match="objective"):
        program.solve(FOREVER)


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="only glibc's stdout can be replaced")
def test_a_solver_cannot_print_while_python_still_can(monkeypatch, capfd):
    libc, solve = ctypes.CDLL(None), core.solve

    def noisy(*arguments):
        libc.puts(b"solver")
        print("python", flush=True)
        return solve(*arguments)

    monkeypatch.setattr(core, "solve", noisy)
    knapsack().solve(FOREVER)
    libc.puts(b"afterwards")
    libc.fflush(None)
    assert capfd.readouterr().out == "python\nafterwards\n"
