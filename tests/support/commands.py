"""Runs the `edgechain` command, and never lets it find a cluster that the test has not named."""

import json
import os
import sys
from pathlib import Path

import yaml
from typer.testing import CliRunner

from edgechain.cli import app
from edgechain.inputs.scalars import Dumper

EDGECHAIN = Path(sys.executable).with_name("edgechain")
NO_CLUSTER = {"KUBECONFIG": os.devnull + "/none", "KUBERNETES_SERVICE_HOST": None, "COLUMNS": "1000"}


def invoke(*arguments, given=None, **environment):
    """In this process. `given` manifests come by standard input."""
    files, stdin = ([], None) if given is None else (["-f", "-"], yaml.dump_all(given, Dumper=Dumper))
    arguments = [*map(str, arguments), *files]
    return CliRunner().invoke(app, arguments, input=stdin, env=NO_CLUSTER | environment, catch_exceptions=False)


def as_json(*arguments, **options):
    result = invoke(*arguments, "-o", "json", **options)
    assert result.exit_code == 0, result.stderr
    return json.loads(result.stdout)


def changes(listed):
    """What `plan -o json` says would happen, by chain."""
    marks = {item["metadata"]["name"]: item["metadata"].get("annotations", {}) for item in listed["items"]}
    return {name: marked["edgechain.dev/change"] for name, marked in marks.items() if "edgechain.dev/change" in marked}
