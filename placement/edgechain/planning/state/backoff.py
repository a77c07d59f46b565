"""How long a function stays off a node that has failed to start it. Times are the caller's, in seconds."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace

from edgechain.api.fields import Key
from edgechain.planning.state.node_exceptions import FunctionOnNode, StartFailure

_LONGEST = 10
"""In timeouts."""
_REMEMBERED = 30


@dataclass(frozen=True, slots=True)
class _Entry:
    start_failures: frozenset[StartFailure]
    strikes: int
    until: float
    forgotten: float


@dataclass(frozen=True, slots=True)
class Backoff:
    """The growing time for which a function stays off a node after repeated start failures."""

    _terms: Mapping[FunctionOnNode, _Entry] = field(default_factory=dict)

    def with_failure(self, start_failure: StartFailure, timeout: float, now: float) -> "Backoff":
        """With one more start failure. Instances that fail together are one strike."""
        key = start_failure.subject
        # While a function goes on failing, its earlier nodes are remembered, however many there are to try.
        terms = {
            other: replace(term, forgotten=max(term.forgotten, now + timeout * _REMEMBERED))
            if other[:2] == key[:2]
            else term
            for other, term in self._terms.items()
            if now < term.forgotten
        }
        last = terms.get(key)
        if last and now < last.until:
            term = _Entry(last.start_failures | {start_failure}, last.strikes, last.until, last.forgotten)
        else:
            strikes = min(last.strikes + 1, _LONGEST) if last else 1
            until = now + timeout * min(2**strikes, _LONGEST)
            term = _Entry(frozenset([start_failure]), strikes, until, until + timeout * _REMEMBERED)
        return Backoff(terms | {key: term})

    def without(self, function: Key) -> "Backoff":
        """For a function that has been edited, which may have been the cure."""
        return Backoff({key: term for key, term in self._terms.items() if key[:2] != function})

    def strikes(self, now: float) -> dict[FunctionOnNode, int]:
        return {key: term.strikes for key, term in self._terms.items() if now < term.forgotten}

    def in_force(self, now: float) -> dict[StartFailure, float]:
        """Each with the time at which it ends."""
        return {
            start_failure: term.until
            for term in self._terms.values()
            if now < term.until
            for start_failure in term.start_failures
        }
