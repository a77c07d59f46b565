"""One measured quantity of one link, where more is worse.

The value in use changes only when several samples in a row lie on the same side of a band around it, and then to their
median. So a spike moves nothing, and nor does jitter, even when it is wider than the band. Bad news is believed sooner
than good, since a promise hangs on the one and only a saving on the other.
"""

import math
from dataclasses import dataclass, replace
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
    partial: int = 0
    """How many of the latest samples in `recent` came from partial answers."""

    def sampled(self, sample: float, band: tuple[float, float], now: float) -> "Hysteresis":
        """Samples from the band's first figure up to but not including its second confirm the value in use."""
        recent, value, (low, high) = (*self.recent, sample)[-TO_IMPROVE:], self.value, band
        if len(recent) >= TO_WORSEN and (value is None or min(recent[-TO_WORSEN:]) >= high):
            value = median(recent[-TO_WORSEN:])
        elif len(recent) >= TO_IMPROVE and max(recent) < low:
            value = median(recent)
        return Hysteresis(value, recent, now, self.is_stale and value is None)

    def partly_sampled(
        self, sample: float | None, band: tuple[float, float], declared: float, stale_after: float, now: float
    ) -> "Hysteresis":
        """After an answer that may lack the worst series, which can only make the value worse.

        Any other sample ends a run of bad samples from partial answers, but not one from complete answers. A value
        that is worse than the declared one does not go stale meanwhile, since that too would be an improvement.
        """
        in_use = declared if self.value is None else self.value
        if sample is not None and sample >= band[1] and sample > in_use:
            after = self.sampled(sample, band, now)
            if after.value is not None and after.value < in_use:  # a first value, from too few complete answers
                after = replace(after, value=self.value, is_stale=self.is_stale)
            return replace(after, partial=min(self.partial + 1, len(after.recent)))
        kept = replace(self, recent=self.recent[: len(self.recent) - self.partial], partial=0)
        return replace(kept, seen=now) if in_use > declared else kept.missed(stale_after, now)

    def missed(self, stale_after: float, now: float) -> "Hysteresis":
        if now - self.seen < stale_after:
            return self
        return Hysteresis(is_stale=self.is_stale or self.value is not None)
