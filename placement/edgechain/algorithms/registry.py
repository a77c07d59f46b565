"""Finds an algorithm by name. Its module is imported only then, because solvers are slow to load."""

from collections.abc import Callable, Mapping
from importlib import import_module
from typing import Any, get_args

from pydantic import ValidationError

from edgechain.algorithms.interface import Algorithm, Outcome, Problem
from edgechain.api.fields import suggestion
from edgechain.api.network import AlgorithmName

NAMES: tuple[str, ...] = get_args(AlgorithmName)
_OWN = ("auto", "exact")


def configure(name: str, parameters: Mapping[str, Any]) -> Callable[[Problem], Outcome]:
    """An algorithm with its parameters bound. Raises ValueError, listing what is valid, on a bad name or parameter."""
    if name not in NAMES:
        raise ValueError(
            f"there is no algorithm {name}; the algorithms are {', '.join(NAMES)}{suggestion(name, NAMES)}"
        )
    package = "edgechain.algorithms" if name in _OWN else "edgechain.algorithms.papers"
    algorithm: Algorithm[Any] = import_module(f"{package}.{name.replace('-', '_')}").ALGORITHM
    valid = [field.alias for field in algorithm.parameters.model_fields.values()]
    if unknown := [str(parameter) for parameter in parameters if parameter not in valid]:
        takes = f"its parameters are {', '.join(valid)}" if valid else "it takes none"
        raise ValueError(f"{name} has no parameter {', '.join(unknown)}; {takes}")
    try:
        bound = algorithm.parameters.model_validate(dict(parameters))
    except ValidationError as error:
        causes = (f"{details['loc'][0]}: {details['msg'].removeprefix('Input ')}" for details in error.errors())
        raise ValueError("; ".join(causes)) from None
    return lambda problem: algorithm.place(problem, bound)
