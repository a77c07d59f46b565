"""Linear expressions as dictionaries, for models in which each chain has only the variables that it can use."""

from collections.abc import Iterable

Sum = dict[int, float]
"""Coefficients by variable."""


def total(variables: Iterable[int], coefficient: float = 1) -> Sum:
    return dict.fromkeys(variables, coefficient)


def add(into: Sum, other: Sum, factor: float = 1) -> Sum:
    """Changes the first, and returns it."""
    for variable, coefficient in other.items():
        into[variable] = into.get(variable, 0) + factor * coefficient
    return into


def minus(left: Sum, right: Sum) -> Sum:
    return add(dict(left), right, -1)
