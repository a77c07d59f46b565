"""Places chains one after another, each on its lightest valid placement."""

from collections.abc import Sequence
from dataclasses import dataclass

from edgechain.algorithms.auto.incumbent import Plan
from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.search import Effort, Search
from edgechain.algorithms.search.congestion_weights import Prices
from edgechain.model.arrays import Floats
from edgechain.model.problem.chain import Chain
from edgechain.model.problem.variant import Variant

_BRIEF = Effort(to_find=400, to_improve=40)
"""A chain that one search misses gets many more."""
_SHUNNED = 1000.0


@dataclass(frozen=True, slots=True)
class Style:
    pressure: float = 1
    """Multiplies the prices of scarcity."""
    company: float = 1
    """How many chains are expected to share a new instance, as far as it has room, and so to split its price."""
    shun: tuple[Variant | None, int] | None = None
    """A host on which not to start this variant, or with None any."""
    noise: float = 0
    """The most that chance adds to the weight of each use, so that the same chains can come out another way."""
    grant_gpus: bool = True
    """Whether Preferred functions take a GPU whatever its price."""
    effort: Effort = _BRIEF


class _Styled(Prices):
    def __init__(self, plan: Plan, chain: Chain, style: Style) -> None:
        super().__init__(plan.ledger, chain, plan.objective, style.pressure)
        self._style, self._chance = style, plan.problem.random.random
        if style.noise:
            self.arcs += self._chance(len(self.arcs)) * (style.noise / 10)

    def entry(self, site: int) -> float:
        return super().entry(site) + self._style.noise * self._chance()

    def use(self, variant: Variant) -> Floats:
        weight = super().use(variant)
        return weight + self._style.noise * self._chance(len(weight)) if self._style.noise else weight

    def start(self, variant: Variant) -> Floats:
        weight, style = super().start(variant), self._style
        if style.company > 1 and variant.shared:
            weight /= max(min(style.company, variant.max_flows, variant.capacity / self.chain.rate), 1)
        if style.shun and style.shun[0] in (None, variant):
            weight[style.shun[1]] += _SHUNNED
        return weight


def place(plan: Plan, index: int, style: Style, deadline: Deadline) -> bool:
    chain = plan.chains[index]
    plan.effort += 1
    search = Search(plan.ledger, chain, _Styled(plan, chain, style), deadline, style.effort)
    found = search.best() if style.grant_gpus else search.lightest()
    return bool(found and plan.book(index, found.placement))


def insert(plan: Plan, indexes: Sequence[int], style: Style, deadline: Deadline) -> list[int]:
    """Returns the chains that there was no time for."""
    for position, index in enumerate(indexes):
        if deadline.passed:
            return list(indexes[position:])
        place(plan, index, style, deadline.share(len(indexes) - position))
    return []
