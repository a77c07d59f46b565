"""Finds the table in a CSV file: its delimiter, its header, and the rows below that."""

import csv
import io
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice

from edgechain.api.fields import MAX_LINKS
from edgechain.inputs.errors import InputError
from edgechain.inputs.topology.quantities import Quantity, heading_of
from edgechain.inputs.topology.sketch import MOST_WIRES

_DELIMITERS = ",;\t|"
_HEADER_WITHIN = 50
_MOST_COLUMNS = 200
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060\x1a"))


@dataclass(frozen=True, slots=True)
class Row:
    """One row of a table, with its line in the file."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        return self.cells[column] if column < len(self.cells) else ""


@dataclass(frozen=True, slots=True)
class Table:
    """The table that was found in a CSV file."""

    delimiter: str
    header: Row
    rows: list[Row]
    """Without blank lines, comments, and repeats of the header."""
    passed_over: list[int]
    """The lines of titles and comments."""


def find_table(text: str) -> Table:
    """The header is the first row that, under some delimiter, has a column for each end of a link."""
    lines = io.StringIO(text.translate(_INVISIBLE), newline=None)
    top = list(islice(((number, line) for number, line in enumerate(lines, 1) if line.strip()), _HEADER_WITHIN))
    for index, (number, _) in enumerate(top):
        for delimiter in _DELIMITERS:
            # A heading may have line breaks in it.
            if _is_header("".join(line for _, line in top[index : index + _HEADER_WITHIN]), delimiter):
                lines.seek(0)
                header, *below = _rows(islice(lines, number - 1, None), delimiter, number)
                if any(header.cells[_MOST_COLUMNS:]):
                    raise InputError([f"line {number}: has more than {_MOST_COLUMNS} columns; keep those of the links"])
                comments = [row.line for row in below if row.cells != header.cells and row.cells[0].startswith("#")]
                rows = [row for row in below if row.cells != header.cells and not row.cells[0].startswith("#")]
                titles = [at for at, line in top[:index] if not re.fullmatch(r"sep=.|[\s,;|\"]*", line.rstrip("\n"))]
                return Table(delimiter, header, rows, titles + comments)
    if not top:
        raise InputError(["is empty"])
    found = f"line {top[0][0]}: {top[0][1].strip()[:60]!r} is not a header"
    raise InputError([f"{found}; a table of links needs one such as: from,to,latency (ms),bandwidth (Mbps)"])


def _is_header(text: str, delimiter: str) -> bool:
    try:
        cells = next(csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return False
    headings = [heading for cell in cells[:_MOST_COLUMNS] if (heading := heading_of(cell))]
    ends = {heading.end for heading in headings if heading.quantity is Quantity.SITE}
    # Sites are often called a and b, so `a,b,5` is a link. A header has no number.
    return len(ends) == 2 and not any(cell.strip()[:1].isdecimal() for cell in cells[:3])


def _rows(lines: Iterator[str], delimiter: str, first: int) -> Iterator[Row]:
    # Strictness catches a quote that is never closed, and would also refuse the spaces that align columns.
    padding = re.compile(rf'" +(?={re.escape(delimiter)}|$)')
    unpadded = (padding.sub('"', line) for line in lines)
    reader = csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True, strict=True)
    line, count = first, 0
    try:
        for cells in reader:
            if "".join(cells).strip():
                if (count := count + 1) > MOST_WIRES:
                    raise InputError([f"has more than {MOST_WIRES:,} rows, and a network may have {MAX_LINKS:,} links"])
                yield Row(line, [cell.strip() for cell in cells])
            line = first + reader.line_num
    except csv.Error as error:
        raise InputError([f"line {line}: {error}; check that each quote is closed at the end of its cell"]) from None
