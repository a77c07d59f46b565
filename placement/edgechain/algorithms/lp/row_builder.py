"""A program written a row at a time, with sums as dictionaries.

`linear.Program` takes arrays, which suits regular models. This one is irregular, since each chain keeps only the
variables that it can use, so its many short rows are gathered in lists and handed over in one piece.
"""

import math
from collections.abc import Iterable

import numpy as np

from edgechain.algorithms.lp.program import Program
from edgechain.model.arrays import Floats

Sum = dict[int, float]
"""Coefficients by variable."""

MILLISECOND = 1e6
"""The program's unit of time, in nanoseconds. A solver's tolerance of a millionth is then the ledger's own grain."""

_TERMS_PER_VARIABLE = 20


def total(variables: Iterable[int], coefficient: float = 1) -> Sum:
    return dict.fromkeys(variables, coefficient)


def add(into: Sum, other: Sum, factor: float = 1) -> Sum:
    """Changes the first, and returns it."""
    for variable, coefficient in other.items():
        into[variable] = into.get(variable, 0) + factor * coefficient
    return into


def minus(left: Sum, right: Sum) -> Sum:
    return add(dict(left), right, -1)


class Sheet:
    """No variable is negative."""

    def __init__(self) -> None:
        self.upper: list[float] = []
        self._integer: list[bool] = []
        self._bounds: list[tuple[float, float]] = []
        self._lengths: list[int] = []
        self._variables: list[int] = []
        self._coefficients: list[float] = []

    def __len__(self) -> int:
        return len(self.upper)

    @property
    def size(self) -> int:
        """Its variables; or, if it is so dense that terms are what takes the memory, the equivalent."""
        return max(len(self), len(self._variables) // _TERMS_PER_VARIABLE)

    def variable(self, upper: float = 1, *, integer: bool = True) -> int:
        self.upper.append(upper)
        self._integer.append(integer)
        return len(self.upper) - 1

    def row(self, terms: Sum, *, lower: float = -math.inf, upper: float = math.inf) -> None:
        self._bounds.append((lower, upper))
        self._lengths.append(len(terms))
        self._variables += terms
        self._coefficients += terms.values()

    def equal(self, left: Sum, right: Sum) -> None:
        self.row(minus(left, right), lower=0, upper=0)

    def at_most(self, left: Sum, right: Sum) -> None:
        self.row(minus(left, right), upper=0)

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
            self.row(scaled, upper=most)
        else:
            self.at_most(scaled, {switch: most})

    def dense(self, terms: Sum) -> Floats:
        values = np.zeros(len(self))
        values[list(terms)] = list(terms.values())
        return values

    def program(self) -> Program:
        program = Program()
        program.variables(len(self), upper=self.upper, integer=self._integer)
        lower, upper = np.array(self._bounds).reshape(-1, 2).T
        rows = program.rows(len(self._bounds), lower=lower, upper=upper)
        program.terms(np.repeat(rows, self._lengths), self._variables, self._coefficients)
        return program
