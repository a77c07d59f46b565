"""Splits text into YAML or JSON documents. Each is read on its own, so that one that is broken hides no other."""

import json
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, pairwise
from typing import Any

import yaml

from edgechain.api.rules import FieldPath
from edgechain.inputs.errors import Problem
from edgechain.inputs.files import UNDECODED
from edgechain.inputs.scalars import number
from edgechain.inputs.yaml_document import MAX_OBJECTS, AliasBombError, Builder, RefusedError, Spot

MAX_ALIASED = 16 * 2**20
"""Aliases may stand for this many characters more than the file has."""
_MAX_SEARCHED = 4 * 2**20
"""Lines are found by reading a document again, which for a longer one would keep the errors waiting."""

_OPENING = re.compile(r"(%.*\n([%#].*\n|\n){0,9})?---(?=\s|$)")
_SEPARATOR = re.compile(rf"\n{_OPENING.pattern}")
_BEFORE_JSON = re.compile(r"(?:---)?\s*(?=[{\[])")
_QUOTED_KEY = re.compile(r'[{\[\s]+"')
_SURROGATES = re.compile(r"\\(?:\\|ud[89ab]..\\ud[c-f]..|(ud[89a-f]..))", re.IGNORECASE)
_HINTS = {
    r"\{\{": "if this is a template, render it first",
    r"(?m)^ *\t": "indent with spaces, not tabs",
    "\xa0": "there is a no-break space here or just above",
    r"(?m)^(<{7}|={7})": "a merge conflict is left in the file",
    r"(?m)^```": "take out the Markdown fence",
    r"(?m)^ *//": "a comment begins with #, and JSON has none",
}


@dataclass
class Document:
    """A value, which is None if it could not be read, and what is wrong with the way it is written."""

    value: Any
    text: str = ""
    """Empty where no line is to be looked up."""
    first_line: int = 1
    problems: list[Problem] = field(default_factory=list)

    def find(self, path: FieldPath) -> Spot | None:
        """Where a value is written. For one that is not there, the line of the nearest that would hold it."""
        for _ in range(len(self._spots)):
            known = next(path[:n] for n in range(len(path), -1, -1) if path[:n] in self._spots)
            spot = self._spots[known]
            if spot.same_as is None:
                return spot if known == path else Spot(spot.line)
            path = spot.same_as + path[len(known) :]
        return None

    @cached_property
    def _spots(self) -> dict[FieldPath, Spot]:
        spots: dict[FieldPath, Spot] = {}
        try:
            if 0 < len(self.text) <= _MAX_SEARCHED:
                Builder(self.text, self.first_line, 2**63, spots).build()
        except yaml.YAMLError:  # not quite all JSON is YAML
            spots.clear()
        return spots


def documents(texts: list[str]) -> Iterator[Document]:
    """The documents in the texts of one file, without the empty ones."""
    if sum(text.count("\n---") for text in texts) > MAX_OBJECTS:
        yield Document(None, problems=[Problem((), f"has more than {MAX_OBJECTS:,} documents")])
        return
    allowance = MAX_ALIASED + sum(map(len, texts))
    for piece in _pieces(texts):
        if piece.value is not None:
            yield piece
            continue
        builder = Builder(piece.text, piece.first_line, allowance)
        try:
            piece.value, piece.problems = builder.build(), builder.problems
        except AliasBombError as error:
            cause = f"aliases stand for more than {MAX_ALIASED >> 20} MiB of text; the rest of the file was not read"
            yield Document(None, problems=[Problem((), cause, _line_of(error, piece))])
            return
        except yaml.YAMLError as error:
            piece.problems = [*builder.problems, *(piece.problems or [_syntax(error, piece)])]
        allowance -= builder.aliased
        if piece.value is not None or piece.problems:
            yield piece


def _pieces(texts: list[str]) -> Iterator[Document]:
    """The text of each document. What is sound JSON comes with its value, as YAML would take far longer over it."""
    line = 1
    for text in texts:
        first = _OPENING.match(text)
        starts = (found.start() + 1 for found in _SEPARATOR.finditer(text, first.end() if first else 0))
        for start, end in pairwise(chain([0], starts, [len(text)])):
            yield from _json_values(text[start:end], line)
            line += text.count("\n", start, end)


class _DoubtfulError(ValueError):
    """JSON that only the YAML reader can say what is wrong with, and where."""


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise _DoubtfulError
    return mapping


def _finite(digits: str) -> int | float:
    if not math.isfinite(value := number(digits)):
        raise _DoubtfulError
    return value


_STRICT = json.JSONDecoder(object_pairs_hook=_unique, parse_int=_finite, parse_float=_finite, parse_constant=_finite)
_LAX = json.JSONDecoder(parse_int=float)


def _json_values(text: str, line: int) -> Iterator[Document]:
    """Each JSON value that the text begins with, and then the rest."""
    done = 0
    while before := _BEFORE_JSON.match(text, done):
        start = before.end()
        if not done and ("\\ud" in text or "\\uD" in text):
            # Half of a surrogate pair is no character. The API server replaces it, too.
            text = _SURROGATES.sub(lambda found: r"\ufffd" if found[1] else found[0], text)
        try:
            try:
                value, end = _STRICT.raw_decode(text, start)
            except _DoubtfulError:
                value, end = None, _LAX.raw_decode(text, start)[1]
        except json.JSONDecodeError as error:
            # It may be YAML in braces. If it is not that either, a quoted first key shows what was meant.
            cause = f"not valid JSON: {error.msg.removesuffix(' at').removesuffix(' starting').lower()}"
            problem = Problem((), cause, line + text.count("\n", done, error.pos))
            yield Document(None, text[done:], line, [problem] if _QUOTED_KEY.match(text, start) else [])
            return
        except RecursionError:
            break
        if text.find(UNDECODED, done, end) >= 0:
            value = None
        yield Document(value, text[done:end] if value is None or end - done <= _MAX_SEARCHED else "", line)
        done, line = end, line + text.count("\n", done, end)
    if text[done:].strip():
        yield Document(None, text[done:], line)


def _line_of(error: yaml.YAMLError, piece: Document) -> int:
    if isinstance(error, yaml.reader.ReaderError):
        return piece.first_line + piece.text.encode().count(b"\n", 0, error.position)
    mark = error.problem_mark if isinstance(error, yaml.MarkedYAMLError) else None
    return piece.first_line + (mark.line if mark else 0)


def _syntax(error: yaml.YAMLError, piece: Document) -> Problem:
    line = _line_of(error, piece)
    if not isinstance(error, yaml.MarkedYAMLError):
        return Problem((), "has a control character; is this a text file?", line)
    cause = f"{error.problem}" if isinstance(error, RefusedError) else f"not valid YAML: {error.problem}"
    if error.context and error.context_mark and (begun := piece.first_line + error.context_mark.line) != line:
        cause += f" {error.context} that begins on line {begun}"
    index = line - piece.first_line
    near = "\n".join(piece.text.split("\n", index + 1)[max(index - 2, 0) : index + 1])
    return Problem((), cause + next((f"; {hint}" for sign, hint in _HINTS.items() if re.search(sign, near)), ""), line)
