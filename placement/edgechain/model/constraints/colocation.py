"""With `colocate`, all of a chain's functions run at one site."""

from collections.abc import Iterator

from edgechain.model.constraints.base import Constraint, Violation
from edgechain.model.problem.chain import InstanceSlot
from edgechain.model.usage.partial import PartialPlacement
from edgechain.model.usage.totals import RecordedPlacement, Totals

_APART = "its functions are not at one site"


class Colocation(Constraint):
    """Every member of a colocated chain is at the site of the first."""

    def check_slot(self, draft: PartialPlacement, slot: InstanceSlot) -> Violation | None:
        is_apart = draft.chain.colocate and draft.slots and draft.slots[0].site != slot.site
        return Violation(_APART) if is_apart else None

    def verify(self, totals: Totals, placed: RecordedPlacement) -> Iterator[str]:
        if placed.chain.colocate and any(len({f.site for f in record.functions}) > 1 for _, record in placed.paths):
            yield f"{placed.name}: {_APART}"
