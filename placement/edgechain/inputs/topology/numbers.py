"""Numbers as people and spreadsheets write them: with a decimal point or comma, and perhaps in groups of three."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal

_LONGEST = 64
_FIGURE = re.compile(r"([-+]?[.,]?[0-9](?:[0-9.,'’]| (?=[0-9]))*(?:[eE][-+]?[0-9]{1,3})?) *(.*)", re.DOTALL)  # noqa: RUF001
_BY_MARK = {
    mark: re.compile(
        rf"[-+]?(?:[0-9]*(?:[{mark}][0-9]*)?(?:[eE][-+]?[0-9]+)?"
        rf"|[1-9][0-9]{{0,2}}(?P<gap>[{other}'’ ])[0-9]{{3}}(?:(?P=gap)[0-9]{{3}})*(?:[{mark}][0-9]*)?)"  # noqa: RUF001
    )
    for mark, other in (".,", ",.")
}


def split(text: str) -> tuple[str, str]:
    """The figure that a text starts with, which may be nothing, and what follows it."""
    plain = unicodedata.normalize("NFKC", text[: _LONGEST + 1]).replace("−", "-").strip()
    found = _FIGURE.fullmatch(plain) if len(text) <= _LONGEST else None
    return (found[1], found[2]) if found else ("", plain)


def readings(figure: str) -> dict[str, Decimal]:
    """What a figure means under each decimal mark with which it is well formed."""
    return {
        mark: Decimal(re.sub(rf"[^-+0-9eE{mark}]", "", figure).replace(mark, "."))
        for mark, pattern in _BY_MARK.items()
        if figure and pattern.fullmatch(figure)
    }


def marks_shown(texts: Iterable[str]) -> set[str]:
    """The decimal marks that these texts leave no doubt about: `0,25` and `1.000,5` show a comma, `1,000` nothing."""
    return {mark for text in texts if len(found := readings(split(text)[0])) == 1 for mark in found}


def number(figure: str, marks: Iterable[str]) -> Decimal:
    """Raises ValueError unless the figure has one meaning, or one under the decimal marks that its writer uses."""
    found = readings(figure)
    if not found:
        raise ValueError(f"{figure} is not a number; write one such as 1500 or 2.5")
    meanings = set(found.values())
    if len(meanings) > 1 and len(meanings := {found[mark] for mark in marks}) != 1:
        small, large = sorted(found.values())
        shorter = f"{small.normalize():f}"
        decimal = f"{small}0" if shorter == str(small) else shorter
        raise ValueError(f"{figure} may mean {large} or {shorter}; write {large} or {decimal}")
    return meanings.pop()
