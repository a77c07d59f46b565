"""What gives way when more has come than can be decided at once: the polishing of plans, and the other writes."""

import asyncio
import time
from collections.abc import Callable, Sequence

from edgechain.planning.cycle import Round

_LONG = 5
"""Seconds without a pause, after which the planner is taken to be behind."""
_MANY = 100
_LONGEST_COURTESY = 5
_GLANCE = 0.1


class Backlog:
    def __init__(self, others_wait: Callable[[], bool], unanswered: Callable[[], int]) -> None:
        """`unanswered` counts the chains that wait for a verdict, or for their turn to have status written."""
        self._others_wait, self._unanswered = others_wait, unanswered
        self._since: float | None = None

    def hurry(self) -> Callable[[], bool]:
        """Whether the round that now begins should settle for the plan that it has.

        It should once others wait. So should the end of a long burst, whose chains have waited already.
        """
        self._since = self._since or time.monotonic()
        is_behind = time.monotonic() - self._since > _LONG
        return lambda: is_behind or self._others_wait()

    def after(self, rounds: Sequence[Round], *, has_work: bool) -> None:
        """Haste that has got nowhere is not kept up."""
        if not has_work or not any(played.placed for played in rounds):
            self._since = None

    async def give_way(self) -> None:
        """Before a less urgent write: wait out a burst of decisions, but not for so long as to starve."""
        end = time.monotonic() + _LONGEST_COURTESY
        while self._unanswered() > _MANY and time.monotonic() < end:  # noqa: ASYNC110
            await asyncio.sleep(_GLANCE)
