"""Whether a change of status is a move, and which of a few causes it had. Pure functions."""

from enum import StrEnum, auto

from edgechain.api.chain import ServiceChainStatus
from edgechain.model.ledger.draft import Violation
from edgechain.planning.disruption.rebalancing import REBALANCING
from edgechain.planning.disruption.repair import REPAIR


class MoveCause(StrEnum):
    EDIT = auto()
    NODE = auto()
    LINK = auto()
    LATENCY = auto()
    PREEMPTION = auto()
    REBALANCING = auto()
    OTHER = auto()


_OPENINGS = {
    MoveCause.NODE: ("the node ", Violation.NODE, Violation.NODE_CAPACITY),
    MoveCause.LINK: ("the link ", "the site ", Violation.LINK, Violation.BANDWIDTH, Violation.FORWARDING),
    MoveCause.LATENCY: ("its latency ", "its access queue ", Violation.ACCESS),
}
"""How a repair's `movedBecause` begins. That is all that the record keeps of its cause."""


def cause_of_move(old: ServiceChainStatus, new: ServiceChainStatus) -> MoveCause | None:
    """None unless the chain has other instances or routes than it last had."""
    placement, ran = new.placement, old.placement or old.previous_placement
    if not placement:
        return None
    algorithm, because = placement.algorithm, placement.moved_because or ""
    if not ran:
        return MoveCause.PREEMPTION if because else None  # nothing else leaves a chain with nothing running
    if ran.routes == placement.routes and [f.instance for f in ran.functions] == [
        f.instance for f in placement.functions
    ]:
        return None
    if algorithm == REBALANCING and because:
        return MoveCause.REBALANCING
    if old.observed_generation != new.observed_generation:
        return MoveCause.EDIT
    if algorithm != REPAIR and because:
        return MoveCause.PREEMPTION
    return next((cause for cause, openings in _OPENINGS.items() if because.startswith(openings)), MoveCause.OTHER)
