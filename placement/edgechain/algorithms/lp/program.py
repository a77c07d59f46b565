"""The builder of every linear and integer program."""

import copy
import math
from collections.abc import Hashable, Mapping
from dataclasses import replace
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.lp.solve import NOTHING, MatrixForm, Solution, Solver, solve
from edgechain.algorithms.lp.sums import Sum, minus
from edgechain.model.arrays import Floats, Ints


class Program:
    """A program that minimises. Variables and rows are numbered as they are added, and terms on one pair add up.

    A regular model is added in arrays, an irregular one a row at a time, and a generated one a term at a time.
    """

    def __init__(self) -> None:
        self.cost: list[float] = []
        self.upper: list[float] = []
        self.named_rows: dict[Hashable, int] = {}
        self._lower: list[float] = []
        self._integer: list[bool] = []
        self._row_lower: list[float] = []
        self._row_upper: list[float] = []
        self._term_rows: list[int] = []
        self._term_variables: list[int] = []
        self._coefficients: list[float] = []
        self._term_arrays: list[tuple[Any, ...]] = []

    @property
    def variable_count(self) -> int:
        return len(self.cost)

    @property
    def term_count(self) -> int:
        return len(self._coefficients) + sum(len(rows) for rows, _, _ in self._term_arrays)

    def copy(self) -> Self:
        """A program that can be added to without changing this one."""
        other = copy.copy(self)
        vars(other).update({name: copy.copy(part) for name, part in vars(self).items()})
        return other

    def variable(self, upper: float = 1, *, cost: float = 0, lower: float = 0, integer: bool = True) -> int:
        self.cost.append(cost)
        self._lower.append(lower)
        self.upper.append(upper)
        self._integer.append(integer)
        return len(self.cost) - 1

    def variables(
        self, count: int, *, cost: ArrayLike = 0, lower: ArrayLike = 0, upper: ArrayLike = 1, integer: ArrayLike = False
    ) -> Ints:
        for column, values in ((self.cost, cost), (self._lower, lower), (self.upper, upper), (self._integer, integer)):
            column.extend(np.broadcast_to(values, count).tolist())
        return np.arange(len(self.cost) - count, len(self.cost))

    def rows(self, count: int, *, lower: ArrayLike = -math.inf, upper: ArrayLike = math.inf) -> Ints:
        """Empty rows, for `terms` to fill."""
        self._row_lower.extend(np.broadcast_to(lower, count).tolist())
        self._row_upper.extend(np.broadcast_to(upper, count).tolist())
        return np.arange(len(self._row_lower) - count, len(self._row_lower))

    def terms(self, rows: ArrayLike, variables: ArrayLike, coefficients: ArrayLike = 1) -> None:
        """The three are broadcast against one another."""
        self._term_arrays.append(tuple(column.ravel() for column in np.broadcast_arrays(rows, variables, coefficients)))

    def row(
        self, variables: ArrayLike, coefficients: ArrayLike = 1, *, lower: float = -math.inf, upper: float = math.inf
    ) -> int:
        """One row, with its terms as arrays."""
        row = self.constrain({}, lower=lower, upper=upper)
        self.terms(row, variables, coefficients)
        return row

    def constrain(self, terms: Sum, *, lower: float = -math.inf, upper: float = math.inf) -> int:
        """One row, with its terms as a sum."""
        row = len(self._row_lower)
        self._row_lower.append(lower)
        self._row_upper.append(upper)
        self._term_rows += [row] * len(terms)
        self._term_variables += terms
        self._coefficients += terms.values()
        return row

    def named_row(self, name: Hashable, upper: float, *, lower: float = -math.inf) -> None:
        """An empty row, for `term` to fill. Nothing happens if there is one of this name."""
        if name not in self.named_rows:
            self.named_rows[name] = self.constrain({}, lower=lower, upper=upper)

    def term(self, row_name: Hashable, variable: int, coefficient: float) -> None:
        self._term_rows.append(self.named_rows[row_name])
        self._term_variables.append(variable)
        self._coefficients.append(coefficient)

    def equal(self, left: Sum, right: Sum) -> None:
        self.constrain(minus(left, right), lower=0, upper=0)

    def at_most(self, left: Sum, right: Sum) -> None:
        self.constrain(minus(left, right), upper=0)

    def capacity(self, terms: Sum, limit: int, switch: int | None = None) -> None:
        """A row of whole amounts (bit/s, bytes) on integer variables, left out if it can never bind.

        With a `switch`, the limit is there only as far as that variable is one.

        Dividing by the amounts' common factor and rounding the limit down is exact. It also makes the least overrun a
        whole unit among small coefficients, which no solver's tolerance lets through.
        """
        if sum(amount * self.upper[variable] for variable, amount in terms.items() if amount > 0) <= limit:
            return
        unit = math.gcd(*map(int, terms.values())) or 1
        scale = max(max(map(abs, terms.values()), default=0) / unit / 1e6, 1)
        scaled, most = {variable: amount / unit / scale for variable, amount in terms.items()}, limit // unit / scale
        if switch is None:
            self.constrain(scaled, upper=most)
        else:
            self.at_most(scaled, {switch: most})

    def dense(self, terms: Sum) -> Floats:
        """A sum as an array by variable."""
        values = np.zeros(self.variable_count)
        values[list(terms)] = list(terms.values())
        return values

    def matrix_form(self) -> MatrixForm:
        from scipy.sparse import csr_array

        blocks = [(self._term_rows, self._term_variables, self._coefficients), *self._term_arrays]
        rows, variables, coefficients = (
            np.concatenate(column, dtype=np.float64) for column in zip(*blocks, strict=True)
        )
        places, shape = (rows.astype(np.int64), variables.astype(np.int64)), (len(self._row_lower), len(self.cost))
        matrix = csr_array((coefficients, places), shape=shape)
        matrix.eliminate_zeros()
        row_lower, row_upper, cost, lower, upper = (
            np.array(values, dtype=np.float64)
            for values in (self._row_lower, self._row_upper, self.cost, self._lower, self.upper)
        )
        return MatrixForm(matrix, row_lower, row_upper, cost, lower, upper, np.array(self._integer, dtype=np.bool_))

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
        if deadline.passed:
            return NOTHING
        form = self.matrix_form() if cost is None else replace(self.matrix_form(), cost=cost)
        return solve(form.relaxed() if relax else form, deadline, solver, hint=hint, gap=gap, seed=seed)
