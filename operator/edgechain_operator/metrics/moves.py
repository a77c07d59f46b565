"""Whether a change of status is a move, and the `cause` label under which it is counted."""

from edgechain.api.chain import ServiceChainStatus
from edgechain.api.path_changes import path_changes
from edgechain.api.placement import MoveReason

_EDIT = "edit"
CAUSES = (_EDIT, *(reason.lower() for reason in MoveReason if reason is not MoveReason.FAILOVER))


def cause_of_move(old: ServiceChainStatus, new: ServiceChainStatus) -> str | None:
    """None unless an active path has other instances or routes than it last had. A failover is no move."""
    if not old.placements:
        was_preempted = new.placement and new.placement.move_reason == MoveReason.PREEMPTION
        return MoveReason.PREEMPTION.lower() if was_preempted else None
    moved = [change.new for change in path_changes(old.placements, new.placements) if change.is_move]
    if not (path := next((path for path in moved if path and not path.is_standby), None)):
        return None
    reason = path.latest.move_reason
    if old.observed_generation != new.observed_generation and reason != MoveReason.REBALANCING:
        return _EDIT
    return reason.lower() if reason and reason.lower() in CAUSES else MoveReason.OTHER.lower()


def failovers(old: ServiceChainStatus, new: ServiceChainStatus) -> int:
    """How many standbys have become active."""
    return sum(change.is_failover for change in path_changes(old.placements, new.placements))
