"""The chains that wait, and when each is tried next. It follows kube-scheduler's scheduling queue.

A chain is *active* when it is new or has been touched by a change. Once refused it is *unschedulable*, until something
is freed that could help it. If that has been in vain before, it then *backs off* before it becomes active again.
"""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass

from edgechain.api.fields import Key
from edgechain.model.problem.chain import Chain

FIRST_BACKOFF, LONGEST_BACKOFF = 0.5, 10
REFRESH = 300
"""After a change that could not help, a chain is still tried within so many seconds, to renew its refusal's figures."""


@dataclass(slots=True)
class _Refused:
    attempts: int
    tried: float
    due: float = math.inf
    is_hinted: bool = False


class SchedulingQueue:
    """Decides which of the waiting chains a cycle takes."""

    def __init__(self, waiting: Mapping[Key, Chain], clock: Callable[[], float] | None) -> None:
        """`waiting` is kept up to date by its owner. Without a clock, nothing backs off and nothing is refreshed."""
        self._waiting, self._clock = waiting, clock
        self._active: set[Key] = set()
        self._refused: dict[Key, _Refused] = {}
        self._next_due = math.inf

    def _now(self) -> float:
        return self._clock() if self._clock else 0

    @property
    def seconds_until_due(self) -> float:
        """How long it is until some chain should be tried. That is infinite while nothing changes."""
        return 0 if self._active else max(self._next_due - self._now(), 0)

    def activate(self, keys: Iterable[Key]) -> None:
        """Try those of these chains that wait in the next cycle, and forget their earlier attempts."""
        for key in keys:
            self.forget(key)
            if key in self._waiting:
                self._active.add(key)

    def forget(self, key: Key) -> None:
        self._active.discard(key)
        self._refused.pop(key, None)

    def requeue(self, could_help: Callable[[Chain], bool] | None) -> None:
        """After a change, give each unschedulable chain the time of its next attempt. None is for no room freed."""
        for key, entry in self._refused.items():
            if entry.is_hinted or key not in self._waiting:
                continue
            if could_help and could_help(self._waiting[key]):
                entry.is_hinted, entry.due = True, entry.tried + self._backoff(entry.attempts)
            elif self._clock:
                entry.due = entry.tried + REFRESH
            self._next_due = min(self._next_due, entry.due)

    def _backoff(self, attempts: int) -> float:
        return min(FIRST_BACKOFF * 2.0 ** min(attempts - 2, 30), LONGEST_BACKOFF) if self._clock and attempts > 1 else 0

    def pop(self) -> set[Key]:
        """The chains to try now. A chain does not sit out its back-off while one of lower priority takes its room."""
        now, due, self._active = self._now(), self._active & self._waiting.keys(), set()
        if self._next_due < math.inf:
            self._refused = {key: entry for key, entry in self._refused.items() if key in self._waiting}
            due.update(key for key, entry in self._refused.items() if entry.due <= now)
            lowest = min((self._waiting[key].priority for key in due), default=math.inf)
            due.update(key for key, e in self._refused.items() if e.is_hinted and self._waiting[key].priority > lowest)
            self._next_due = min(
                (entry.due for key, entry in self._refused.items() if key not in due), default=math.inf
            )
        return due

    def tried(self, keys: Iterable[Key]) -> None:
        """Note an attempt. Those of these chains that still wait are unschedulable."""
        now = self._now()
        for key in keys:
            before = self._refused.pop(key, None)
            if key in self._waiting and key not in self._active:
                self._refused[key] = _Refused(before.attempts + 1 if before else 1, now)
