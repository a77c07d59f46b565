"""How one network is planned: its `spec.placement`, under whatever the caller overrides."""

from collections.abc import Callable
from dataclasses import dataclass

from edgechain.algorithms.interface import Outcome, Problem
from edgechain.algorithms.registry import configure
from edgechain.api.network import ObjectiveName, PlacementPolicy
from edgechain.model.objectives import OBJECTIVES
from edgechain.model.objectives.base import Objective

_DIAGNOSIS_SHARE = 0.2
_DIAGNOSIS_AT_LEAST = 2.0


@dataclass(frozen=True, slots=True)
class Overrides:
    """Settings that replace the same fields of every network's `spec.placement`."""

    algorithm: str | None = None
    objective: ObjectiveName | None = None
    time_limit: float | None = None
    """In seconds."""
    seed: int | None = None


@dataclass(frozen=True, slots=True)
class Policy:
    """The algorithm, objective, time limit and seed of one network."""

    algorithm: str
    place: Callable[[Problem], Outcome]
    objective: Objective
    time_limit: float
    seed: int

    @property
    def diagnosis_limit(self) -> float:
        """The seconds that explaining refusals may take on top of the time limit."""
        return max(_DIAGNOSIS_SHARE * self.time_limit, _DIAGNOSIS_AT_LEAST)

    @classmethod
    def of(cls, spec: PlacementPolicy, overrides: Overrides) -> "Policy":
        """Raises ValueError if the algorithm does not take the parameters."""
        algorithm = overrides.algorithm or spec.algorithm
        return cls(
            algorithm,
            configure(algorithm, spec.parameters if algorithm == spec.algorithm else {}),
            OBJECTIVES[overrides.objective or spec.objective],
            overrides.time_limit or spec.time_limit / 1e9,
            spec.seed if overrides.seed is None else overrides.seed,
        )
