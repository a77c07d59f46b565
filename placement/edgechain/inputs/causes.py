"""Puts what pydantic found into words that say what to change."""

import re
import unicodedata
from collections.abc import Callable, Iterator
from functools import lru_cache
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from edgechain.api.fields import PATTERNS_IN_WORDS, Model, closest, suggestion
from edgechain.api.rules import FieldPath
from edgechain.api.template import PodTemplate, Template
from edgechain.inputs.errors import Problem, shortened
from edgechain.inputs.scalars import as_text, unquoted

AsWritten = Callable[[FieldPath], str | None]
"""The text of the scalar at a path, if there is one and it is known: `01`, where the value is 1."""

_EXPECTED = {
    "model_type": "a mapping of fields",
    "dict_type": "a mapping",
    "tuple_type": "a list",
    "int_type": "a whole number",
    "float_type": "a number",
    "bool_type": "true or false",
    "string_type": "text",
}
_MOST_LISTED = 16
_MOST_MATCHED = 1000


def problems_of(
    error: ValidationError, model: type[Model], written: AsWritten = lambda _: None, *, maybe_newer: bool = False
) -> Iterator[Problem]:
    """A problem for each failed check.

    In an object that is `maybe_newer` than edgechain, a field is unknown only if it looks like one that is read.
    """
    found = error.errors(include_url=False)
    # A list whose only item is bad is also too short, and a misspelt field is also missing. Neither needs saying.
    inner = {details["loc"][:depth] for details in found for depth in range(len(details["loc"]))}
    unknown = [details["loc"] for details in found if details["type"] == "extra_forbidden"][:_MOST_MATCHED]
    meant = {(*path[:-1], _meant(str(path[-1]), _model_at(model, path[:-1]))) for path in unknown}
    for details in found:
        kind, path = details["type"], details["loc"]
        if kind == "extra_forbidden":
            name, holder = str(path[-1]), _model_at(model, path[:-1])
            if not maybe_newer or _meant(name, holder) in holder.read_fields():
                yield Problem(path, f"unknown field{_advice(name, details['input'], model, path[:-1])}")
        elif path[-1:] == ("[key]",):
            yield Problem(path[:-1], _cause(details, None))
        elif not (kind == "too_short" and path in inner) and not (kind == "missing" and path in meant):
            yield Problem(path, _cause(details, written(path)))


def _cause(details: ErrorDetails, text: str | None) -> str:
    kind, given, context = details["type"], details["input"], details.get("ctx", {})
    shown = _shown(given, text)
    match kind:
        case "missing":
            return _misread(None, text) if text else "is required"
        case "value_error":
            is_respelt = text and isinstance(given, int | float) and as_text(given) != text
            return f"{context['error']}" + (f" (YAML reads {shown} as {as_text(given)})" if is_respelt else "")
        case "string_type" if isinstance(given, int | float) or (given is None and text):
            return _misread(given, text)
        case "string_pattern_mismatch":
            return _mismatch(given, context["pattern"])
        case "string_too_long":
            return f"has {len(given)} characters, and may have {context['max_length']}"
        case "too_short" | "string_too_short":
            return "must not be empty"
        case "too_long":
            return f"has more than the {context['max_length']} entries allowed"
        case "enum" | "literal_error":
            choices = re.findall("'([^']+)'", context["expected"])
            hint = suggestion(given, choices) if isinstance(given, str) else ""
            return f"{shown} is not one of {', '.join(choices)}{hint}"
        case _ if kind in _EXPECTED:
            return f"must be {_EXPECTED[kind]}, not {shown}{_retyped(kind, given, text)}"
    return f"{details['msg'].removeprefix('Input ')}, not {shown}"


def _is_scalar(value: Any) -> bool:
    return value is None or isinstance(value, str | int | float)


def _shown(value: Any, text: str | None) -> str:
    if isinstance(value, str):
        return repr(shortened(value))
    if _is_scalar(value):
        return shortened(text or as_text(value))
    return "a mapping" if isinstance(value, dict) else f"a {type(value).__name__}"


def _misread(value: float | None, text: str | None) -> str:
    text = shortened(text or as_text(value))
    read = "nothing" if value is None else "a boolean" if isinstance(value, bool) else "a number"
    return f'must be text, and YAML reads {text} as {read}; put it in quotes: "{text}"'


def _retyped(kind: str, given: Any, text: str | None) -> str:
    """How to write the same as the type that is wanted."""
    if kind == "tuple_type" and _is_scalar(given):
        return f"; write [{shortened(text or as_text(given))}]"
    if kind == "tuple_type" and isinstance(given, dict):
        return "; begin each entry with -"
    if isinstance(given, str) and kind in ("int_type", "float_type", "bool_type"):
        wanted = {"int_type": (int,), "float_type": (int, float), "bool_type": (bool,)}[kind]
        if type(unquoted(given.strip())) in wanted:
            return "; leave out the quotes"
        if kind == "float_type" and re.fullmatch("[0-9]+,[0-9]{1,2}", given):
            return f"; did you mean {given.replace(',', '.')}?"
    return ""


def _mismatch(given: str, pattern: str) -> str:
    rule = f"use {PATTERNS_IN_WORDS[pattern]}" if pattern in PATTERNS_IN_WORDS else f"it must match {pattern}"
    plain = unicodedata.normalize("NFKD", given).replace("ß", "ss")
    plain = re.sub(r"[^\w./]+", "-", "".join(c for c in plain if not unicodedata.combining(c))).strip("-_./")
    guesses = (given.strip(), plain, plain.lower().replace("_", "-"), f"http://{given}")
    guess = next((guess for guess in guesses if guess and re.fullmatch(pattern, guess)), None)
    return f"{shortened(given)!r} is not valid; {rule}" + (f"; did you mean {shortened(guess)}?" if guess else "")


def _advice(name: str, value: Any, root: type[Model], parents: FieldPath) -> str:
    """What to do about an unknown field."""
    holder = _model_at(root, parents)
    if value is None and name[:1].isdecimal():
        return "; within { } a comma ends the value, so write decimals with a point"
    if value is None and ":" in name:
        return "; put a space after the colon"
    if below := [field for field, inner in _children(holder).items() if name in inner.read_fields()]:
        return f"; it belongs under {' or '.join(below)}"
    meant = _meant(name, holder)
    above = parents[:-2] if parents and isinstance(parents[-1], int) else parents[:-1]
    if parents and not meant and name in _model_at(root, above).known_fields():
        return "; it belongs one level further out"
    if meant:
        return f"; did you mean {meant}?"
    known = holder.known_fields()
    return (
        f"; the fields here are {', '.join(known)}"
        if len(known) <= _MOST_LISTED
        else "; Kubernetes has none like it here"
    )


@lru_cache(maxsize=1024)
def _meant(name: str, holder: type[Model]) -> str | None:
    known = holder.known_fields()
    within = [field for field in holder.read_fields() if len(name) > 3 and name.lower() in field.lower()]
    return closest(name, known) or (within[0] if len(within) == 1 else None)


def _model_at(model: type[Model], path: FieldPath) -> type[Model]:
    for part in path:
        model = _children(model).get(str(part), model)
    return model


@lru_cache
def _children(model: type[Model]) -> dict[str, type[Model]]:
    """The model in each field that has one."""
    annotations = (field.annotation for field in model.model_fields.values())
    inner = zip(model.read_fields(), (next(_models_in(one), None) for one in annotations), strict=True)
    return {name: child for name, child in inner if child}


def _models_in(annotation: object) -> Iterator[type[Model]]:
    if annotation == PodTemplate:
        yield Template
    elif isinstance(annotation, type) and issubclass(annotation, Model):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
