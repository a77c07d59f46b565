"""Runs `edgechain import` on a file that a test has made up."""

from pathlib import Path

import yaml
from typer.testing import CliRunner, Result

from edgechain.cli import app


def imported(file: Path, content: str | bytes, *options: str) -> Result:
    file.write_bytes(content.encode() if isinstance(content, str) else content)
    return CliRunner().invoke(app, ["import", str(file), *options], catch_exceptions=False)


def links_of(result: Result) -> list[tuple[str, ...]]:
    assert result.exit_code == 0, result.stderr
    return [tuple(link.values()) for link in yaml.safe_load(result.stdout)["spec"]["links"]]


def refusal(file: Path, content: str | bytes, *options: str) -> list[str]:
    """The lines of the error, without the file's name that each begins with."""
    result = imported(file, content, *options)
    assert (result.exit_code, result.stdout) == (2, "")
    return result.stderr.replace(f"error: {file}: ", "").splitlines()
