"""How good any valid plan could be: the tightest of what contenders have proven and of the `relaxations`."""

from collections.abc import Iterator
from typing import NamedTuple

from edgechain.algorithms.interface import Bound
from edgechain.api.network import ObjectiveName
from edgechain.bench.trial import Figures
from edgechain.model.objectives.base import Objective

_OBJECTIVE_FIGURES = {
    ObjectiveName.COST: ("cost", 1),
    ObjectiveName.LINK_LOAD: ("link_load_pct", 100),
    ObjectiveName.PACKING: ("nodes", 1),
}
ADMISSION = ("admitted", "mbps")


class Proven(NamedTuple):
    """The bounds that are known for one scenario.

    A bound on an objective speaks of the plans that admit as much as can be admitted.
    """

    figure: str
    limit: float
    source: str


def reported(source: str, bound: Bound | None, figures: Figures, objective: Objective) -> Iterator[Proven]:
    """What a contender's own bound says about every plan. One for a restricted model says nothing."""
    if not bound or bound.restriction:
        return
    admission, unit = ("mbps", 1e6) if objective.counts_rate else ("admitted", 1)
    yield Proven(admission, bound.limit / unit if bound.measure == "admitted" else figures[admission], source)
    if bound.measure == "objective" and objective.name in _OBJECTIVE_FIGURES and bound.limit > 0:
        figure, scale = _OBJECTIVE_FIGURES[objective.name]
        yield Proven(figure, bound.limit * scale, source)


def tightest(proven: list[Proven]) -> list[Proven]:
    """The tightest bound for each figure."""
    by_falling_slack = sorted(proven, key=lambda one: -one.limit if one.figure in ADMISSION else one.limit)
    return list({one.figure: one for one in by_falling_slack}.values())
