"""Builds one YAML document from libyaml's events, as kubectl would.

PyYAML's own loader is slower, types scalars differently, keeps the last of two keys, and has no bound on
depth or on what aliases stand for.
"""

import base64
import math
from dataclasses import dataclass
from typing import Any, NamedTuple, NoReturn

import yaml

from edgechain.api.fields import MAX_DEPTH, suggestion
from edgechain.api.rules import FieldPath
from edgechain.inputs.errors import Problem, shortened
from edgechain.inputs.files import UNDECODED
from edgechain.inputs.scalars import Scalar, as_text, unquoted

_TAG = "tag:yaml.org,2002:"
_TYPED = frozenset(_TAG + name for name in ("bool", "int", "float", "null"))
_MERGE = "<<"
_ENDS: Any = yaml.CollectionEndEvent
MAX_OBJECTS = 1_000_000
_MAX_ENTRIES = 100_000
"""Of a list or mapping within an object. The API server could take no such object, so the rest need not be read."""


class RefusedError(yaml.MarkedYAMLError):
    """It is YAML, but not such as can be read."""


class AliasBombError(yaml.MarkedYAMLError):
    """Aliases stand for more text than they may."""


class Spot(NamedTuple):
    """Where a value is written."""

    line: int
    text: str | None = None
    """Of a scalar, as it is written."""
    same_as: FieldPath | None = None
    """Where an alias or a merge took it from."""


@dataclass(frozen=True, slots=True)
class _Anchor:
    value: Any
    path: FieldPath
    size: int
    """In characters, with its own aliases written out."""


class Builder:
    """Builds the value of `text`, which begins on `first_line`.

    With `spots`, it also notes there where each value is.
    """

    def __init__(self, text: str, first_line: int, allowance: int, spots: dict[FieldPath, Spot] | None = None) -> None:
        self.problems: list[Problem] = []
        self.aliased = 0
        """How many characters the aliases stand for, which may not be more than `allowance`."""
        self._next: Any = yaml.CBaseLoader(text).get_event
        self._first_line, self._allowance, self._spots = first_line, allowance, spots
        self._anchors: dict[str, _Anchor | None] = {}
        self._end = 0

    def build(self) -> Any:
        """The document, or None for an empty one. Raises YAMLError where it cannot go on."""
        self._next()
        if isinstance(self._next(), yaml.StreamEndEvent):
            return None
        event = self._next()
        value = self._value(event, (), event)
        self._next()
        if not isinstance(event := self._next(), yaml.StreamEndEvent):
            _stop(event, "a second document begins; put --- on a line of its own before it")
        return value

    def _line(self, event: Any) -> int:
        return self._first_line + int(event.start_mark.line)

    def _report(self, event: Any, path: FieldPath, cause: str) -> None:
        self.problems.append(Problem(path, cause, self._line(event)))

    def _value(self, event: Any, path: FieldPath, opening: Any) -> Any:
        """`opening` is its key, or else its own first event."""
        kind, before = type(event), self.aliased
        if kind is yaml.AliasEvent:
            return self._alias(event, path, opening)
        if self._spots is not None:
            self._spots.setdefault(path, Spot(self._line(opening), getattr(event, "value", None)))
        if event.anchor:
            self._anchors[event.anchor] = None
        if kind is yaml.ScalarEvent:
            value: Any = self._scalar(event, path)
        elif len(path) >= MAX_DEPTH:
            _stop(event, f"is nested more than {MAX_DEPTH} levels deep")
        else:
            value = self._mapping(path) if kind is yaml.MappingStartEvent else self._sequence(path)
        if event.anchor:
            end = event.end_mark.index if kind is yaml.ScalarEvent else self._end
            self._anchors[event.anchor] = _Anchor(value, path, end - event.start_mark.index + self.aliased - before)
        return value

    def _alias(self, event: Any, path: FieldPath, opening: Any) -> Any:
        if event.anchor not in self._anchors:
            hint = suggestion(event.anchor, self._anchors) or "; an anchor holds only up to the next ---"
            _stop(event, f"there is no anchor &{shortened(event.anchor)} above{hint}")
        if not (anchor := self._anchors[event.anchor]):
            _stop(event, f"the alias *{shortened(event.anchor)} is inside its own anchor")
        self.aliased += anchor.size
        if self.aliased > self._allowance:
            raise AliasBombError(problem_mark=event.start_mark)
        if self._spots is not None:
            self._spots.setdefault(path, Spot(self._line(opening), same_as=anchor.path))
        return anchor.value

    def _scalar(self, event: Any, path: FieldPath) -> Scalar:
        text: str = event.value
        if UNDECODED in text:
            self._report(event, path, "is not UTF-8 or UTF-16; save the file as UTF-8")
        if event.tag == _TAG + "binary":
            try:
                return base64.b64decode(text).decode(errors="replace")
            except ValueError:
                _stop(event, "what follows !!binary is not base64")
        if event.tag not in _TYPED and (event.tag or event.style):
            return text
        value = unquoted(text)
        if type(value) is float and not math.isfinite(value):
            self._report(event, path, f'YAML reads {text} as a number that JSON cannot hold; as text it is "{text}"')
        elif event.tag and isinstance(value, str):
            self._report(event, path, f"{shortened(text)} is not a !!{event.tag.removeprefix(_TAG)}")
        return value

    def _sequence(self, path: FieldPath) -> list[Any]:
        items: list[Any] = []
        most = MAX_OBJECTS if path in ((), ("items",)) else _MAX_ENTRIES
        while not isinstance(event := self._next(), _ENDS):
            if len(items) == most:
                _stop(event, f"a list has more than {most:,} entries")
            items.append(self._value(event, (*path, len(items)), event))
        self._end = event.end_mark.index
        return items

    def _mapping(self, path: FieldPath) -> dict[str, Any]:
        fields: dict[str, Any] = {}
        merged: dict[str, tuple[Any, FieldPath]] = {}
        while not isinstance(opening := self._next(), _ENDS):
            if len(fields) + len(self.problems) >= _MAX_ENTRIES:
                _stop(opening, f"a mapping has more than {_MAX_ENTRIES:,} keys")
            key = self._key(opening, path)
            value = self._value(self._next(), (*path, key), opening)
            if key == _MERGE and not getattr(opening, "style", None):
                merged |= self._merge(opening, path, value, fields)
            elif key in fields:
                hint = "is there a --- missing above it?" if not path else "keep one"
                self._report(opening, (*path, key), f"comes twice; {hint}")
            else:
                fields[key] = value
        self._end = opening.end_mark.index
        for key, (value, source) in merged.items():
            fields.setdefault(key, value)
            if self._spots is not None:
                self._spots.setdefault((*path, key), Spot(self._line(opening), same_as=source))
        return fields

    def _key(self, event: Any, path: FieldPath) -> str:
        if type(event) is not yaml.ScalarEvent and type(event) is not yaml.AliasEvent:
            _stop(event, "a key must be text")
        is_plain = type(event) is yaml.ScalarEvent and not event.anchor
        key = self._scalar(event, path) if is_plain else self._value(event, (*path, ""), event)
        if type(key) is str:
            return key
        if key is None or isinstance(key, dict | list):
            _stop(event, "a key must be text; put it in quotes")
        return as_text(key)

    def _merge(self, event: Any, path: FieldPath, value: Any, above: dict[str, Any]) -> dict[str, Any]:
        """Each field that `<<: value` brings, with the path that it comes from."""
        here = (*path, _MERGE)
        sources = [(one, (*here, n)) for n, one in enumerate(value)] if isinstance(value, list) else [(value, here)]
        if not all(isinstance(source, dict) for source, _ in sources):
            _stop(event, "<< takes a mapping, or a list of mappings")
        merged = {key: (item, (*at, key)) for source, at in reversed(sources) for key, item in source.items()}
        for key, (item, _) in merged.items():
            if above.get(key, item) != item:
                cause = "is set above a << that also sets it. kubectl would take the value from <<, so put << first"
                self._report(event, (*path, key), cause)
        return merged


def _stop(event: Any, problem: str) -> NoReturn:
    raise RefusedError(problem=problem, problem_mark=event.start_mark)
