"""A program that grows a column at a time, and is solved in its independent parts."""

import math
from collections.abc import Hashable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.lp.program import Program, Solution
from edgechain.model.arrays import Bools, Floats, Ints

if TYPE_CHECKING:
    from scipy.sparse import csr_array

_SMALL_PART = 200
"""Parts of fewer variables are solved together, because starting a solver costs more than they do."""
_LARGEST_PART = 3000
"""Variables for each second that a part may take, or for half a second. On more, the solver overruns its time limit."""


@dataclass(frozen=True, slots=True)
class Relaxed:
    values: Floats
    objective: float
    prices: dict[Hashable, float]
    """By row, where it is not zero: what the objective would gain from one more unit of its bound."""
    reduced: Floats
    """By variable: its cost at those prices."""


@dataclass(frozen=True, slots=True)
class Solved:
    values: Floats
    bound: float


class Matrix:
    """It minimises. Rows go by keys, and one that cannot be broken is left out, so that it ties no parts together."""

    def __init__(self) -> None:
        self.rows: dict[Hashable, int] = {}
        self.cost: list[float] = []
        self._variables: list[tuple[float, float, bool, bool]] = []
        self._names: dict[Hashable, int] = {}
        self._limits: list[tuple[float, float]] = []
        self._terms: list[tuple[int, int, float]] = []

    def variable(
        self, cost: float, upper: float, *, lower: float = 0, integer: bool = True, divisible: bool = False
    ) -> int:
        self.cost.append(cost)
        self._variables.append((lower, upper, integer, divisible))
        return len(self.cost) - 1

    def named(self, name: Hashable, cost: float) -> int:
        """A variable of 0 or 1, made when it is first asked for."""
        if name not in self._names:
            self._names[name] = self.variable(cost, 1)
        return self._names[name]

    def row(self, key: Hashable, upper: float, *, lower: float = -math.inf) -> None:
        """Nothing happens if the row exists."""
        if key not in self.rows:
            self.rows[key] = len(self._limits)
            self._limits.append((lower, upper))

    def term(self, row: Hashable, variable: int, coefficient: float) -> None:
        self._terms.append((self.rows[row], variable, coefficient))

    def binding(self) -> list[Hashable]:
        """The rows that some values of the variables could break."""
        keys = list(self.rows)
        return [keys[row] for row in self._arrays()[1].tolist()]

    def relax(self, deadline: Deadline) -> Relaxed | None:
        matrix, rows = self._arrays()
        everything = np.arange(len(self.cost))
        solution = self._block(matrix, rows, everything).program().solve(deadline, "highs", relax=True)
        if solution.values is None or solution.duals is None:
            return None
        keys = list(self.rows)
        prices = {keys[rows[row]]: -solution.duals.item(row) for row in np.flatnonzero(solution.duals).tolist()}
        reduced = np.array(self.cost) - matrix[rows].T @ solution.duals
        return Relaxed(solution.values, solution.objective, prices, reduced)

    def solve(self, deadline: Deadline, hint: Mapping[int, float], keep: Bools, gap: float, seed: int) -> Solved:
        """In integers, with only some of the variables. A part that gets nowhere in its time keeps the hint."""
        matrix, rows = self._arrays()
        values = np.zeros(len(self.cost))
        values[list(hint)] = list(hint.values())
        bound, left = 0.0, int(keep.sum())
        for part_rows, part in _parts(matrix, rows, np.flatnonzero(keep)):
            share = deadline.within(deadline.remaining * min(2 * len(part) / left, 1))
            left -= len(part)
            if len(part) > _LARGEST_PART * max(share.remaining, 0.5):
                bound = -math.inf
                continue
            found, least = self._solve_part(self._block(matrix, part_rows, part), values[part], share, gap, seed)
            values[part] = found
            bound += least if least < math.inf else -math.inf
        return Solved(values, bound)

    def _solve_part(
        self, block: "_Block", hint: Floats, deadline: Deadline, gap: float, seed: int
    ) -> tuple[Floats, float]:
        """What is small beside its instances is first left in fractions, which is several times faster."""

        def run(block: _Block, hint: Floats | None, deadline: Deadline) -> Solution:
            start = None if hint is None else dict(enumerate(hint.tolist()))
            return block.program().solve(deadline, "highs", hint=start, gap=gap, seed=seed)

        coarse = replace(block, integer=block.integer & ~block.divisible)
        first = run(coarse, hint, deadline.within(deadline.remaining * (0.8 if block.divisible.any() else 1)))
        if first.values is None:
            return hint, first.bound
        whole = np.floor(first.values + 1e-6)
        broken = block.divisible & (first.values - whole > 1e-6)
        if not broken.any():
            return first.values, first.bound
        # Keep the instances and whatever is far from a fraction, and find whole numbers for the rest.
        touched = block.matrix.T @ ((block.matrix @ broken) > 0) > 0
        lower = np.where(block.divisible, np.where(touched, 0, whole), np.where(block.integer, whole, block.lower))
        second = run(replace(block, lower=lower), None, deadline)
        return (np.where(block.integer, whole, first.values) if second.values is None else second.values), first.bound

    def completed(self, values: Mapping[int, float]) -> dict[int, float]:
        """These values, with the least of every other variable that makes room for them."""
        matrix, _ = self._arrays()
        lower, upper, integer, _ = np.array(self._variables, dtype=np.float64).T
        upper_limits, result = np.array(self._limits)[:, 1], lower.copy()
        result[list(values)] = list(values.values())
        entries = matrix.tocoo()
        relief = entries.data < 0
        rows, variables, amounts = entries.row[relief], entries.col[relief], -entries.data[relief]
        needed = np.zeros(len(result))
        np.maximum.at(needed, variables, (matrix @ result - upper_limits)[rows] / amounts)
        result = np.minimum(result + np.where(integer, np.ceil(needed - 1e-9), needed), upper)
        return {variable: result.item(variable) for variable in np.flatnonzero(result).tolist()}

    def _arrays(self) -> tuple["csr_array[np.float64]", Ints]:
        from scipy.sparse import csr_array

        rows, variables, coefficients = np.array(self._terms).reshape(-1, 3).T
        places = rows.astype(np.int64), variables.astype(np.int64)
        matrix = csr_array((coefficients, places), shape=(len(self._limits), len(self.cost)))
        lower, upper = np.array(self._limits).T
        most = matrix.maximum(0) @ np.array(self._variables).reshape(-1, 4)[:, 1]
        return matrix, np.flatnonzero((most > upper + 1e-9) | (lower > 0))

    def _block(self, matrix: "csr_array[np.float64]", rows: Ints, variables: Ints) -> "_Block":
        chosen = np.array([self._variables[variable] for variable in variables.tolist()], dtype=np.float64)
        lower, upper, integer, divisible = chosen.reshape(-1, 4).T
        limits = np.array([self._limits[row] for row in rows.tolist()]).reshape(-1, 2)
        cost = np.array(self.cost)[variables]
        return _Block(matrix[rows][:, variables], limits, cost, lower, upper, integer > 0, divisible > 0)


@dataclass(frozen=True, slots=True)
class _Block:
    matrix: "csr_array[np.float64]"
    limits: Floats
    """Lower and upper, by row."""
    cost: Floats
    lower: Floats
    upper: Floats
    integer: Bools
    divisible: Bools

    def program(self) -> Program:
        program, entries = Program(), self.matrix.tocoo()
        program.variables(len(self.cost), cost=self.cost, lower=self.lower, upper=self.upper, integer=self.integer)
        program.rows(len(self.limits), lower=self.limits[:, 0], upper=self.limits[:, 1])
        program.terms(entries.row, entries.col, entries.data)
        return program


def _parts(matrix: "csr_array[np.float64]", rows: Ints, variables: Ints) -> Iterator[tuple[Ints, Ints]]:
    """Groups of rows and variables that share nothing with the rest, smallest first."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    entries, size = matrix[rows][:, variables].tocoo(), len(variables) + len(rows)
    graph = coo_array((np.ones(entries.nnz), (entries.col, entries.row + len(variables))), shape=(size, size))
    count, labels = connected_components(graph, directed=False)
    sizes = np.bincount(labels[: len(variables)], minlength=count)
    group: list[int] = []
    order = [label for label in np.argsort(sizes, kind="stable").tolist() if sizes[label]]
    for label in order:
        group.append(label)
        if sizes[group].sum() >= _SMALL_PART or label == order[-1]:
            chosen = np.isin(labels, group)
            yield rows[chosen[len(variables) :]], variables[chosen[: len(variables)]]
            group = []
