"""How the verbs print. Every cell and paragraph is made printable, since a status may hold any text."""

import json
import shutil
import sys
import textwrap
from collections.abc import Sequence
from enum import StrEnum
from typing import Any

import typer
import yaml

from edgechain.api.placement import PathRole
from edgechain.cli.arguments import printable
from edgechain.inputs.scalars import Dumper


class Format(StrEnum):
    """The output formats of the verbs that print a plan."""

    TABLE = "table"
    JSON = "json"
    YAML = "yaml"


def print_yaml(document: dict[str, Any]) -> None:
    yaml.dump(document, sys.stdout, Dumper=Dumper, sort_keys=False, width=120)


def print_document(document: dict[str, Any], output: Format) -> None:
    """One object, as JSON or as YAML."""
    if output is Format.JSON:
        typer.echo(json.dumps(document, indent=2))
    else:
        print_yaml(document)


def print_columns(headings: Sequence[str], rows: Sequence[Sequence[str]]) -> None:
    """Plain columns, as kubectl prints them, so that nothing is cut short and 40,000 chains print quickly."""
    if not rows:
        return
    cells = [headings, *([printable(cell) for cell in row] for row in rows)]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    first, *lines = ("  ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    typer.secho(first, bold=True)
    typer.echo("\n".join(lines) + "\n")


def paragraph(text: str, first: str = "  ") -> str:
    """Wrapped to the terminal, and indented by as much as its first line begins with."""
    width = max(shutil.get_terminal_size((120, 0)).columns, 40)
    return textwrap.fill(
        printable(text),
        width,
        initial_indent=first,
        subsequent_indent=" " * len(first),
        break_on_hyphens=False,
        break_long_words=False,
    )


def print_refusal(title: str, reason: str, *texts: str) -> None:
    heading = f"{printable(title)}: {typer.style(printable(reason), fg='red')}"
    typer.echo("\n".join((heading, *map(paragraph, texts))) + "\n")


def count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def path_name(role: str, share: int | None, *, is_split: bool) -> str:
    """What people call one path of a chain. Those of a split chain are numbered from 1."""
    number = (share or 0) + 1
    if role == PathRole.STANDBY:
        return f"standby {number}" if is_split else "standby"
    return f"path {number}" if is_split else "active path"
