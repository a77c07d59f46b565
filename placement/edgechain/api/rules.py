"""Rules that span fields, checked on the data as it was written.

pydantic runs a model's own validators only once every field is sound, and each stops at its first complaint. These run
regardless and give all of theirs, so they must expect anything, and pass over what a field's type already refuses.
"""

from collections.abc import Hashable, Iterable, Iterator, Mapping
from typing import Any, Self, TypeVar

from pydantic import ModelWrapValidatorHandler, ValidationError, model_validator

from edgechain.api.fields import Model

FieldPath = tuple[str | int, ...]
Fault = tuple[FieldPath, str]
"""A field, from the model that has the rule, and what is wrong with it."""
Written = Mapping[str, Any]

_K = TypeVar("_K", bound=Hashable)
_P = TypeVar("_P")


class Ruled(Model):
    """A model with `faults`."""

    @classmethod
    def faults(cls, data: Written) -> Iterable[Fault]:
        raise NotImplementedError

    @model_validator(mode="wrap")
    @classmethod
    def _keeps_its_rules(cls, data: Any, validate: ModelWrapValidatorHandler[Self]) -> Self:
        if not isinstance(data, dict) or not (faults := list(cls.faults(data))):
            return validate(data)
        errors: list[Any] = []
        try:
            validate(data)
        except ValidationError as error:
            errors = error.errors(include_url=False)
        errors += [
            {"type": "value_error", "loc": path, "input": None, "ctx": {"error": ValueError(cause)}}
            for path, cause in faults
        ]
        raise ValidationError.from_exception_data(cls.__name__, errors)


def fields_of(value: Any) -> Written:
    """The fields of a mapping. Anything else has none."""
    return value if isinstance(value, dict) else {}


def items_of(value: Any) -> list[Any] | tuple[Any, ...]:
    """The items of a list. Anything else has none."""
    return value if isinstance(value, list | tuple) else ()


def texts_in(entries: Any, field: str) -> list[tuple[int, str]]:
    """One field of each entry of a list, with the entry's index, wherever it is text."""
    return [
        (index, text)
        for index, entry in enumerate(items_of(entries))
        if isinstance(entry, dict) and isinstance(text := entry.get(field), str)
    ]


def repeats(placed: Iterable[tuple[_P, _K]]) -> Iterator[tuple[_P, _K, _P]]:
    """Each value that has come before: its place, the value, and its first place."""
    first: dict[_K, _P] = {}
    for place, value in placed:
        if first.setdefault(value, place) != place:
            yield place, value, first[value]
