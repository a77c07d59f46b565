"""Whether a path or a pod is alive, judged from its probes as BFD would. Times are the caller's, in seconds.

It counts probes and not time, so a prober that was kept off the CPU finds no fault with anybody. It looks at the gaps
between answers, so the length of the round trip does not matter.
"""

from dataclasses import dataclass
from enum import Enum, auto

ANSWERS = 3
"""So many in a row show that it is alive. Two paths that were cut together then come back before either is chosen."""
FIRST_HOLD, LONGEST_HOLD, FORGIVEN_AFTER = 1, 32, 60


class Health(Enum):
    """What the probes say."""

    UP = auto()
    """It may be given packets."""
    UNSURE = auto()
    """It keeps the packets that it has, and gets no others."""
    DAMPED = auto()
    """It answers again, but has failed repeatedly, and has to keep answering for a time that doubles with each."""
    DOWN = auto()

    @property
    def has_failed(self) -> bool:
        return self in (Health.DAMPED, Health.DOWN)


@dataclass(slots=True)
class Liveness:
    """The history of one path's or one pod's probes."""

    unanswered: int = 0
    """The probes that have been sent since the last answer."""
    answers: int = 0
    has_answered: bool = False
    is_down: bool = False
    failures: int = 0
    alive_since: float = 0

    def on_send(self, now: float, multiplier: int, patience: int) -> None:
        """Call it just before a probe is sent. `patience` stands in for `multiplier` until the first answer."""
        if not self.is_down and self.unanswered >= (multiplier if self.has_answered else max(multiplier, patience)):
            is_forgiven = now - self.alive_since > FORGIVEN_AFTER
            self.is_down, self.failures = True, 1 if is_forgiven else self.failures + 1
        if self.unanswered > 1:  # one can be jitter
            self.answers = 0
        self.unanswered += 1

    def on_answer(self, now: float) -> None:
        if self.is_down or not self.has_answered:
            self.alive_since = now
        self.unanswered, self.answers, self.has_answered, self.is_down = 0, self.answers + 1, True, False

    def health(self, now: float) -> Health:
        if self.is_down:
            return Health.DOWN
        if self.failures > 1 and now - self.alive_since < min(FIRST_HOLD * 2 ** (self.failures - 2), LONGEST_HOLD):
            return Health.DAMPED
        return Health.UP if self.answers >= ANSWERS else Health.UNSURE
