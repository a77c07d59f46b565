"""Reads a table with one link a row. Nothing that could mean two things is read as one of them."""

import unicodedata
from collections import defaultdict
from dataclasses import replace

from edgechain.inputs.errors import InputError
from edgechain.inputs.topology.geography import Position, kilometres
from edgechain.inputs.topology.numbers import marks_shown
from edgechain.inputs.topology.quantities import (
    USUAL_UNITS,
    Heading,
    NoUnitError,
    Quantity,
    amount,
    factor,
    heading_of,
    is_nothing,
    misspelt,
)
from edgechain.inputs.topology.rows import Row, Table, find_table
from edgechain.inputs.topology.sketch import Sketch, Wire

_OF_A_LINK = (Quantity.LATENCY, Quantity.LENGTH, Quantity.BANDWIDTH)
_SAME_PLACE_KM = 1
_SURELY_BITS = 10**7
"""The API reads a bare rate as bit/s. In a table a smaller one is more likely to be in Mbit/s or Gbit/s."""


def read_table(text: str) -> Sketch:
    return _Reader(find_table(text)).read()


class _Reader:
    def __init__(self, table: Table) -> None:
        self._table = table
        self._sketch = Sketch(directed=True, keeps_names=True, may_estimate=False)
        self._columns: dict[str, tuple[int, Heading]] = {}
        self._marks: dict[int, set[str]] = {}
        self._without_unit: dict[str, list[Row]] = defaultdict(list)
        self._spellings: dict[str, tuple[str, int]] = {}
        self._located: dict[str, int] = {}

    def read(self) -> Sketch:
        table, sketch = self._table, self._sketch
        if not table.rows:
            raise InputError([f"line {table.header.line}: there is no link below the header"])
        if table.passed_over:
            lines = ", ".join(map(str, table.passed_over))
            sketch.guess(f"passed over as titles or comments: line{'s' * (len(table.passed_over) > 1)} {lines}")
        self._read_header()
        self._find_marks()
        width = max(len(table.header.cells), min(len(row.cells) for row in table.rows))
        has_sound_header = not sketch.problems
        for row in table.rows:
            faults = self._faults()
            if (wire := self._read_row(row, width)) and has_sound_header and self._faults() == faults:
                sketch.add_wire(wire)
        for name, rows in self._without_unit.items():
            column, heading = self._columns[name]
            others = f", nor have {len(rows) - 1} more below" if len(rows) > 1 else ""
            example = f"{table.header.cell(column)} ({USUAL_UNITS[heading.quantity].split()[0]})"
            advice = f"put it in the header, as in {example!r}, or in each cell"
            self._refuse(rows[0], column, f"{rows[0].cell(column)} has no unit{others}; {advice}")
        return sketch

    def _faults(self) -> int:
        return len(self._sketch.problems) + sum(map(len, self._without_unit.values()))

    def _refuse(self, row: Row, column: int, problem: str) -> None:
        title = " ".join(self._table.header.cell(column).split())[:40]
        self._sketch.problems.append(f"line {row.line}, column {column + 1}{f' ({title})' * bool(title)}: {problem}")

    def _read_header(self) -> None:
        header, unknown = self._table.header, []
        for column, title in enumerate(header.cells):
            heading = heading_of(title) if title else None
            if not heading or str(heading) in (Quantity.LATITUDE, Quantity.LONGITUDE):
                unknown.append(column)
            elif str(heading) in self._columns:
                first = self._columns[str(heading)][0] + 1
                self._refuse(header, column, f"column {first} is {heading} too; remove or rename one of them")
            else:
                try:
                    if heading.unit:
                        factor(heading.quantity, heading.unit)
                    self._columns[str(heading)] = column, heading
                except ValueError as error:
                    self._refuse(header, column, str(error))
        missing = [quantity for quantity in _OF_A_LINK if quantity not in self._columns]
        for column in unknown:
            if header.cell(column) and (hint := misspelt(header.cell(column), missing)):
                self._refuse(header, column, f"unknown column{hint}")
        filled = {column for row in self._table.rows for column, cell in enumerate(row.cells) if cell}
        if used := [column for column in unknown if column in filled]:
            titles = (header.cell(column)[:40] or f"column {column + 1}" for column in used)
            self._sketch.guess(f"columns that were not read: {', '.join(titles)}")

    def _find_marks(self) -> None:
        """A column shows its own decimal mark. Failing that it is the point, unless the file gives cause for doubt."""
        numeric = [column for column, heading in self._columns.values() if heading.quantity is not Quantity.SITE]
        shown = {column: marks_shown(row.cell(column) for row in self._table.rows) for column in numeric}
        anywhere = set[str]().union(*shown.values()) or ({"."} if self._table.delimiter == "," else set())
        for column in numeric:
            has_commas = any("," in row.cell(column) for row in self._table.rows)
            self._marks[column] = shown[column] or ({"."} if anywhere == {"."} and not has_commas else set())

    def _read_row(self, row: Row, width: int) -> Wire | None:
        columns = len(self._table.header.cells)
        if any(row.cells[columns:]) or (len(row.cells) > width and self._table.delimiter == ","):
            advice = f"put quotes around a cell that has {self._table.delimiter!r} in it"
            self._refuse(row, columns, f"the row has {len(row.cells)} cells and the header {columns}; {advice}")
            return None
        start, end = self._site(row, "from"), self._site(row, "to")
        latency, round_trip = self._amount(row, Quantity.LATENCY), self._amount(row, Quantity.ROUND_TRIP)
        if latency is None and round_trip is not None:
            latency = round_trip / 2
            self._sketch.guess("latency is taken as half of the round-trip time")
        length, bandwidth, cost = (
            self._amount(row, quantity) for quantity in (Quantity.LENGTH, Quantity.BANDWIDTH, Quantity.COST)
        )
        column = self._columns.get(Quantity.LATENCY, self._columns.get(Quantity.LENGTH, (None,)))[0]
        where = f"line {row.line}" + ("" if column is None else f", column {column + 1}")
        return Wire(start, end, where, latency, length, bandwidth, cost)

    def _site(self, row: Row, end: str) -> str:
        column = self._columns[end][0]
        name = " ".join(unicodedata.normalize("NFC", row.cell(column)).split())
        if not name:
            self._refuse(row, column, "is empty; name a site, or remove the row")
        elif "\n" in row.cell(column) and self._table.delimiter in name:
            self._refuse(row, column, "runs on into the next row; close its quote")
        elif any(unicodedata.category(character) == "Cc" for character in name):
            self._refuse(row, column, f"{name[:80]} has a control character in it; remove that")
        elif name not in self._sketch.labels:
            self._sketch.add_node(name, name)
            first, line = self._spellings.setdefault(_likeness(name), (name, row.line))
            if first != name:
                self._refuse(row, column, f"{name} is nearly {first} of line {line}; spell them alike, or rename one")
        self._locate(row, end, name)
        return name

    def _locate(self, row: Row, end: str, site: str) -> None:
        longitude, latitude = self._amount(row, f"{end} longitude"), self._amount(row, f"{end} latitude")
        if longitude is None or latitude is None:
            return
        position = Position(longitude, latitude)
        line = self._located.setdefault(site, row.line)
        if kilometres(self._sketch.positions.setdefault(site, position), position) > _SAME_PLACE_KM:
            column = self._columns[f"{end} latitude"][0]
            self._refuse(row, column, f"{site} is elsewhere in line {line}; give it one position, or rename one site")

    def _amount(self, row: Row, name: str) -> float | None:
        if name not in self._columns:
            return None
        column, heading = self._columns[name]
        text, marks = row.cell(column), self._marks[column]
        try:
            try:
                return None if is_nothing(text) else amount(heading, text, marks)
            except NoUnitError:
                if (
                    name == Quantity.BANDWIDTH
                    and (bits := amount(replace(heading, unit="bps"), text, marks)) >= _SURELY_BITS
                ):
                    self._sketch.guess("bandwidths without a unit are taken as bit/s")
                    return bits
                self._without_unit[name].append(row)
        except ValueError as error:
            self._refuse(row, column, str(error))
        return None


def _likeness(name: str) -> str:
    """The same for names that differ only in case, accents or punctuation."""
    letters = (c for c in unicodedata.normalize("NFKD", name.casefold()) if not unicodedata.combining(c))
    return "-".join("".join(c if c.isalnum() else " " for c in letters).split())
