"""How long a function stays off a node that has failed to start it. Times are the caller's, in seconds."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from edgechain.planning.state.node_exceptions import Setback

_LONGEST = 10
"""In timeouts."""
_REMEMBERED = 30

_Suspect = tuple[str, str, str, str]
"""Namespace, function, variant and node."""


@dataclass(frozen=True, slots=True)
class _Term:
    setbacks: frozenset[Setback]
    strikes: int
    until: float
    forgotten: float


@dataclass(frozen=True, slots=True)
class Backoff:
    _terms: Mapping[_Suspect, _Term] = field(default_factory=dict)

    def struck(self, setback: Setback, timeout: float, now: float) -> "Backoff":
        """With one more setback. Instances that fail together are one strike."""
        terms = {suspect: term for suspect, term in self._terms.items() if now < term.forgotten}
        suspect = setback.instance[0], setback.function, setback.processor, setback.node
        last = terms.get(suspect)
        if last and now < last.until:
            term = _Term(last.setbacks | {setback}, last.strikes, last.until, last.forgotten)
        else:
            strikes = min(last.strikes + 1, _LONGEST) if last else 1
            until = now + timeout * min(2**strikes, _LONGEST)
            term = _Term(frozenset([setback]), strikes, until, until + timeout * _REMEMBERED)
        return Backoff(terms | {suspect: term})

    def in_force(self, now: float) -> dict[Setback, float]:
        """Each with the time at which it ends."""
        return {setback: term.until for term in self._terms.values() if now < term.until for setback in term.setbacks}
