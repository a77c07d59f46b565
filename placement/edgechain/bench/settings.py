"""What a user may choose about a run. It imports nothing heavy, so the command line can offer the choices."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from enum import StrEnum
from pathlib import Path


class Experiment(StrEnum):
    """The experiments, in the order in which they run. Each has a module of its name in `experiments`."""

    GPU_AFFINITY = "gpu-affinity"
    DELAY_AWARE_ROUTING = "delay-aware-routing"
    LOAD_FACTOR_SHARING = "load-factor-sharing"
    CHAIN_REUSE = "chain-reuse"
    GRAPH_MATCHING = "graph-matching"
    CHURN = "churn"
    CHURN_FAILURES = "churn-failures"
    SPEED = "speed"


class Scale(StrEnum):
    """How large the experiments are."""

    SMOKE = "smoke"
    """One tiny point of each sweep."""
    SHORT = "short"
    """A few points of each: the published run."""
    FULL = "full"
    """The papers' own ranges."""


@dataclass(frozen=True, slots=True)
class Settings:
    """The options of one run."""

    experiments: Sequence[Experiment] = tuple(Experiment)
    scale: Scale = Scale.SHORT
    seeds: Sequence[int] = (0, 1, 2)
    time_limit: float = 2
    """Seconds for a round. Panels with large batches give every contender the same multiple of it."""
    topologies: Mapping[Experiment, Sequence[str]] = field(default_factory=dict)
    """Files or topohub names, in place of an experiment's own real networks."""
    manifests: Path | None = None
    """For `speed`, in place of the scenarios that it would draw."""
