"""What gives way when more has come than can be decided at once: the polishing of plans, and the other writes."""

import asyncio
import time
from collections.abc import Callable, Sequence

from edgechain.planning.cycle import Cycle

_LONG = 5
"""Seconds without a pause, after which the planner is taken to be behind."""
_MANY = 100
_MAX_THROTTLE_SECONDS = 5
_POLL_SECONDS = 0.1


class Backpressure:
    """Under a backlog, ends planning cycles early and holds back the less urgent writes."""

    def __init__(self, has_pending: Callable[[], bool], unanswered: Callable[[], int]) -> None:
        """`unanswered` counts the chains that wait for a result, or for their turn to have status written."""
        self._has_pending, self._unanswered = has_pending, unanswered
        self._since: float | None = None

    def should_stop_early(self) -> Callable[[], bool]:
        """Whether the round that now begins should settle for the plan that it has.

        It should once others wait. So should the end of a long burst, whose chains have waited already.
        """
        self._since = self._since or time.monotonic()
        is_behind = time.monotonic() - self._since > _LONG
        return lambda: is_behind or self._has_pending()

    def after(self, cycles: Sequence[Cycle], *, has_work: bool) -> None:
        """End the backlog once nothing waits, or once a round has placed nothing and so needs its full time."""
        if not has_work or not any(cycle.placed for cycle in cycles):
            self._since = None

    async def throttle(self) -> None:
        """Before a less urgent write: wait out a burst of decisions, but not for so long as to starve."""
        end = time.monotonic() + _MAX_THROTTLE_SECONDS
        while self._unanswered() > _MANY and time.monotonic() < end:  # noqa: ASYNC110
            await asyncio.sleep(_POLL_SECONDS)
