"""Which links have series that disagree widely, smoothed so that a borderline link does not come and go."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

from edgechain.api.network import Link
from edgechain.api.units import listed
from edgechain.link_metrics.hysteresis import Hysteresis
from edgechain.link_metrics.samples import Ends

_WIDE = 1.0
_NARROW = 0.5
"""On the scale of `samples.spreads`. A disagreement starts at the first and ends below the second."""
_OPENING = "series disagree widely for"


@dataclass(frozen=True, slots=True)
class Disagreements:
    """The smoothed spread of each query's series for each link."""

    spreads: Mapping[tuple[str, Ends], Hysteresis] = field(default_factory=dict)
    stored: str = ""
    """The condition's message from before a restart, until the first poll has carried on from it."""

    def after(
        self, spreads: Mapping[str, Mapping[Ends, float]], links: Mapping[Ends, Link], now: float
    ) -> "Disagreements":
        """`spreads` has each query that was answered completely. The others stay as they are."""
        smoothed = dict(self.spreads)
        for query, by_link in spreads.items():
            for ends, link in links.items():
                spread = by_link.get(ends, 0)
                old = smoothed.get((query, ends)) or self._resumed(_name(query, link), spread)
                smoothed[query, ends] = old.sampled(spread, (_NARROW, math.inf) if _is_wide(old) else (0, _WIDE), now)
        return Disagreements({key: spread for key, spread in smoothed.items() if key[1] in links})

    def _resumed(self, name: str, spread: float) -> Hysteresis:
        """A long list leaves out its middle, so a link that it does not name is judged by its first sample."""
        names = self.stored.partition(_OPENING)[2]
        was_wide = f" {name}" in names or (" more)" in names and spread >= _WIDE)
        return Hysteresis(_WIDE if was_wide else 0)

    def message(self, links: Mapping[Ends, Link]) -> str:
        """Empty if there are none."""
        names = sorted(
            _name(query, links[ends])
            for (query, ends), spread in self.spreads.items()
            if ends in links and _is_wide(spread)
        )
        return f"{_OPENING} {listed(names)}" if names else ""


def _is_wide(spread: Hysteresis) -> bool:
    return (spread.value or 0) >= _WIDE


def _name(query: str, link: Link) -> str:
    return f"{link.from_} to {link.to} ({query})"
