"""One measured quantity of one link, where more is worse.

The value in use changes only when several samples in a row lie on the same side of a band around it, and then to their
median. So a spike moves nothing, and nor does jitter, even when it is wider than the band. Bad news is believed sooner
than good, since a promise hangs on the one and only a saving on the other.
"""

import math
from dataclasses import dataclass
from statistics import median

TO_WORSEN = 3
TO_IMPROVE = 6


@dataclass(frozen=True, slots=True)
class Hysteresis:
    """The value in use for one measured quantity, which follows its samples only once a change has lasted."""

    value: float | None = None
    """None while the declared value is in use."""
    recent: tuple[float, ...] = ()
    seen: float = -math.inf
    """When the last sample came, in seconds."""
    is_stale: bool = False
    """Whether it has had a value, and lost it for want of samples."""

    def sampled(self, sample: float, band: tuple[float, float], now: float) -> "Hysteresis":
        """Samples from the band's first figure up to but not including its second confirm the value in use."""
        recent, value, (low, high) = (*self.recent, sample)[-TO_IMPROVE:], self.value, band
        if len(recent) >= TO_WORSEN and (value is None or min(recent[-TO_WORSEN:]) >= high):
            value = median(recent[-TO_WORSEN:])
        elif len(recent) >= TO_IMPROVE and max(recent) < low:
            value = median(recent)
        return Hysteresis(value, recent, now, self.is_stale and value is None)

    def missed(self, stale_after: float, now: float) -> "Hysteresis":
        if now - self.seen < stale_after:
            return self
        return Hysteresis(is_stale=self.is_stale or self.value is not None)
