"""Whether a change of status is a move, and the `cause` label under which it is counted."""

from edgechain.api.chain import ServiceChainStatus
from edgechain.api.placement import MoveReason

_EDIT = "edit"
CAUSES = (_EDIT, *(reason.lower() for reason in MoveReason))


def cause_of_move(old: ServiceChainStatus, new: ServiceChainStatus) -> str | None:
    """None unless the chain has other instances or routes than it last had."""
    placement, ran = new.placement, old.placements.latest
    if not placement or (ran and ran.same_path(placement)):
        return None
    reason = placement.move_reason
    if not ran:
        return MoveReason.PREEMPTION.lower() if reason == MoveReason.PREEMPTION else None
    if old.observed_generation != new.observed_generation and reason != MoveReason.REBALANCING:
        return _EDIT
    return reason.lower() if reason and reason.lower() in CAUSES else MoveReason.OTHER.lower()
