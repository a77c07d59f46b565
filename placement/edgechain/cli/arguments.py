"""What the verbs share: reading a duration, and turning bad input away."""

from typing import NoReturn

import typer

from edgechain.api.units import parse_duration
from edgechain.inputs.errors import InputError

_MOST_PROBLEMS = 100


def seconds(text: str) -> float:
    try:
        if nanoseconds := parse_duration(text):
            return nanoseconds / 1e9
    except ValueError as error:
        raise typer.BadParameter(str(error)) from None
    raise typer.BadParameter("must be more than zero")


def printable(text: str) -> str:
    """Text from a file or a cluster must not break the line or command the terminal."""
    return text if text.isprintable() else InputError([text]).problems[0]


def warn(text: str) -> None:
    typer.echo(f"warning: {printable(text)}", err=True)


def refuse(error: InputError) -> NoReturn:
    for problem in error.problems[:_MOST_PROBLEMS]:
        typer.echo(f"error: {problem}", err=True)
    if len(error.problems) > _MOST_PROBLEMS:
        typer.echo(f"error: and {len(error.problems) - _MOST_PROBLEMS} more", err=True)
    raise typer.Exit(2)
