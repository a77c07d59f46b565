"""What a column's heading, or the name of an attribute, says that its values are; and a value with its unit."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from enum import StrEnum

from edgechain.api.fields import suggestion
from edgechain.api.units import MAX_DURATION, MAX_RATE
from edgechain.inputs.topology.numbers import number, readings, split


class Quantity(StrEnum):
    """What the values of a column can be."""

    SITE = "site"
    LATENCY = "latency"
    ROUND_TRIP = "rtt"
    LENGTH = "length"
    BANDWIDTH = "bandwidth"
    COST = "cost"
    LATITUDE = "latitude"
    LONGITUDE = "longitude"


def _each(*groups: tuple[str, float]) -> dict[str, float]:
    return {word: value for words, value in groups for word in words.split()}


_ENDS = {"from": "from|source|src|origin|start|a", "to": "to|target|destination|dest|dst|end|b|z"}
_WORDS = {
    Quantity.LATENCY: "latency|delay",
    Quantity.ROUND_TRIP: "rtt|round ?trip(?: time| latency| delay)?",
    Quantity.LENGTH: "length|distance|dist",
    Quantity.BANDWIDTH: "bandwidth|capacity|speed|rate|bw",
    Quantity.COST: "cost",
    Quantity.LATITUDE: "latitude|lat",
    Quantity.LONGITUDE: "longitude|long|lon|lng",
}
_TIMES = _each(
    ("ns nsec nanoseconds", 1),
    ("us μs usec μsec microseconds", 1e3),
    ("ms msec millis milliseconds", 1e6),
    ("s sec seconds", 1e9),
)
_DEGREES = _each(("° deg degrees", 1))
_UNITS = {
    Quantity.LATENCY: _TIMES,
    Quantity.ROUND_TRIP: _TIMES,
    Quantity.LENGTH: _each(("km kilometres kilometers", 1), ("m metres meters", 1e-3), ("mi miles", 1.609344)),
    Quantity.LATITUDE: _DEGREES,
    Quantity.LONGITUDE: _DEGREES,
}
_RATE = re.compile(r"(?:([kmgt])(i?))?(bps|b/s|bits?(?:/s|/sec| s)?|b|b?e)?", re.IGNORECASE)
_BYTES = re.compile(r"[kKmMgGtT]?i?(B(ps|/[sS])?|[bB]ytes?(/s)?)")
USUAL_UNITS = {
    Quantity.LATENCY: "ms or us",
    Quantity.ROUND_TRIP: "ms or us",
    Quantity.LENGTH: "km or mi",
    Quantity.BANDWIDTH: "Mbps or Gbps",
}
_RANGES = {
    Quantity.LATENCY: (0, MAX_DURATION, "zero to 24 hours"),
    Quantity.ROUND_TRIP: (0, MAX_DURATION, "zero to 24 hours"),
    Quantity.LENGTH: (0, 1e6, "zero to a million km"),
    Quantity.BANDWIDTH: (1, MAX_RATE, "1 bit/s to 100 Tbit/s, or nothing for a link without a limit"),
    Quantity.COST: (0, 1e9, "zero to a billion"),
    Quantity.LATITUDE: (-90, 90, "-90 to 90 degrees"),
    Quantity.LONGITUDE: (-180, 180, "-180 to 180 degrees"),
}
_NOTHING = frozenset(("", "-", "–", "—", "n/a", "na", "null", "none", "unknown", "unlimited"))


class NoUnitError(ValueError):
    """A number that means nothing without a unit has none."""


@dataclass(frozen=True, slots=True)
class Heading:
    """What a heading says: the quantity, the end of the link, and the unit."""

    quantity: Quantity
    end: str = ""
    """`from` or `to`, if it is about one end of a link."""
    unit: str = ""

    def __str__(self) -> str:
        return self.end if self.quantity is Quantity.SITE else f"{self.end} {self.quantity}".strip()


def heading_of(text: str) -> Heading | None:
    """Reads `Site A`, `to_lat`, `Latency (ms)` and `bandwidthMbps`. None for what is about something else.

    What is in brackets is taken for a unit, known or not.
    """
    plain = re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", unicodedata.normalize("NFKC", text[:80]))
    words = " ".join(re.sub(r"[-_#:.,*()\[\]]", " ", plain).split())
    for end, names in _ENDS.items():
        if found := re.fullmatch(rf"(?i)(?:(?:site|node|end) ?)?(?:{names})(?: ?(?:site|node|end))?(?: (.+))?", words):
            if (found[1] or "name").lower() in ("name", "id"):
                return Heading(Quantity.SITE, end)
            if (rest := heading_of(found[1])) and rest.quantity in (Quantity.LATITUDE, Quantity.LONGITUDE):
                return Heading(rest.quantity, end)
    for quantity, names in _WORDS.items():
        if found := re.fullmatch(rf"(?i)(?:link )?(?:one ?way )?(?:{names})(?: one ?way)?(?:(?: in | |/)(.+))?", words):
            unit = (found[1] or "").removeprefix("/").strip()
            if not unit or re.search(r"[(\[]", plain) or _BYTES.fullmatch(unit) or _factor(quantity, unit):
                return Heading(quantity, unit=unit)
    return None


def misspelt(text: str, wanted: Iterable[Quantity]) -> str:
    """A "did you mean" for a heading whose first word is nearly, but not quite, that of a wanted quantity."""
    word = re.split(r"[\W_]|(?<=[a-z])(?=[A-Z])", text[:80].strip())[0].lower()
    known = [name for quantity in wanted for name in _WORDS[quantity].split("|") if name.isalpha() and len(name) > 5]
    return "" if word in known or len(word) < 5 else suggestion(word, (name for name in known if name[0] == word[0]))


def _factor(quantity: Quantity, unit: str) -> float | None:
    if quantity is not Quantity.BANDWIDTH:
        return _UNITS.get(quantity, {}).get(unit.lower())
    if unit == "m" or _BYTES.fullmatch(unit) or not (found := _RATE.fullmatch(unit)):
        return None
    return float((1024 if found[2] else 1000) ** " kmgt".index((found[1] or " ").lower()))


def factor(quantity: Quantity, unit: str) -> float:
    """To nanoseconds, kilometres or bit/s. Raises ValueError for what is no unit of this quantity."""
    if found := _factor(quantity, unit):
        return found
    if quantity is Quantity.BANDWIDTH and _BYTES.fullmatch(unit):
        raise ValueError(f"{unit} means bytes; bandwidth is in bits, so write Mbps or Gbps, and multiply bytes by 8")
    if quantity is Quantity.BANDWIDTH and unit == "m":
        raise ValueError("m means milli; for megabits write M or Mbps")
    advice = f"write {USUAL_UNITS[quantity]}" if quantity in USUAL_UNITS else "write the number alone"
    raise ValueError(f"{unit} is not a unit of {quantity}; {advice}")


def is_nothing(text: str) -> bool:
    return text.strip().lower() in _NOTHING


def amount(heading: Heading, text: str, marks: Iterable[str]) -> float:
    """A value in its own unit, or else the heading's. `marks` are the decimal marks that its writer uses."""
    quantity, (figure, unit) = heading.quantity, split(text)
    if not figure:
        raise ValueError(f"{text[:40]!r} is not a number; write one such as 1500 or 2.5")
    if quantity in USUAL_UNITS and not unit and not heading.unit:
        raise NoUnitError(f"{text} has no unit")
    if unit.lower() == "k" and heading.unit:
        raise ValueError(f"{text} may mean kbit/s or thousands of {heading.unit}; write the number out")
    is_angle = quantity in (Quantity.LATITUDE, Quantity.LONGITUDE) and readings(figure)
    written = min(readings(figure).values(), key=abs) if is_angle else number(figure, marks)  # no angle has thousands
    value = float(written) * (factor(quantity, unit or heading.unit) if unit or heading.unit else 1)
    least, most, allowed = _RANGES[quantity]
    if not least <= value <= most:
        raise ValueError(f"{text} is out of range; write {allowed}")
    return value
