"""Lines of text, and how much room they take in Helvetica or Arial."""

from collections.abc import Sequence
from typing import NamedTuple

from edgechain.cli.arguments import printable

_EMS = {
    character: width
    for characters, width in (
        ("ijl.,:;!|' /ftI·", 0.29),
        ("r-()", 0.34),
        ("ckszvxyJ", 0.51),
        ("abdeghnopqu0123456789_L", 0.56),
        ("ABEFKPSTVXYZ+", 0.67),
        ("wCDGHNOQRU", 0.78),
        ("mM%", 0.89),
    )
    for character in characters
}
_SIZES = {"title": 20, "heading": 13, "plain": 12, "name": 12, "stop": 12}
"""As in map.css. All else is small."""
_SMALL = 11
_BOLD = ("title", "heading", "name", "stop")


class Line(NamedTuple):
    """One line of text in one style."""

    text: str
    style: str
    """Its classes. The first sets its size and weight."""

    @property
    def size(self) -> int:
        return _SIZES.get(self.style.split()[0], _SMALL)

    @property
    def width(self) -> int:
        ems = sum(_EMS.get(character, 1.0) for character in printable(self.text))
        return round(ems * self.size * (1.09 if self.style.split()[0] in _BOLD else 1)) + 1

    @property
    def height(self) -> int:
        return round(self.size * 1.2)


def extent(lines: Sequence[Line]) -> tuple[int, int]:
    return max(line.width for line in lines), sum(line.height for line in lines)


def shortened(text: str, most: int) -> str:
    """Without its middle, since names that begin alike differ at the end."""
    return text if len(text) <= most else f"{text[: most - 11]}…{text[-10:]}"


def wrapped(line: Line, width: float) -> list[Line]:
    lines: list[Line] = []
    for word in line.text.split():
        if lines and (longer := line._replace(text=f"{lines[-1].text} {word}")).width <= width:
            lines[-1] = longer
        else:
            lines.append(line._replace(text=shortened(word, int(width / line.size * 1.6))))
    return lines
