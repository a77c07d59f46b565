"""Each way of installing that the docs give leaves programs that work without the checkout."""

import json
import shutil
import sys
import sysconfig
import tomllib
import venv
from importlib import metadata
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tests.support import docs
from tests.support.clusters import DEMO_NODES, EXAMPLES, ROOT, run
from tests.support.docs import Tier
from tests.support.examples import STORY, story_of

PROJECT = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]


def closure(requirements, extras=("",)):
    """The installed distributions that these need."""
    found = {}
    for wanted in map(Requirement, requirements):
        if not wanted.marker or any(wanted.marker.evaluate({"extra": extra}) for extra in extras):
            distribution = metadata.distribution(wanted.name)
            found |= {distribution.name: distribution} | closure(distribution.requires or (), ("", *wanted.extras))
    return found


def environment(folder, requirements):
    """One that has pip and these alone. They are links to ours, which spares each test a download of 700 MB."""
    venv.create(folder, symlinks=True)
    ours = Path(sysconfig.get_path("purelib"))
    theirs = folder / ours.relative_to(sys.prefix)
    needed = closure(["pip", *requirements]).values()
    for name in {file.parts[0] for distribution in needed for file in distribution.files} - {"..", "__pycache__"}:
        (theirs / name).symlink_to(ours / name)
    return folder / "bin"


@pytest.mark.parametrize("block", docs.commands(Tier.INSTALL), ids=str)
def test_an_install_plans_and_operates(block, cluster, stopped_operator, tmp_path):
    checkout, elsewhere = docs.copy_of_checkout(tmp_path / "checkout"), tmp_path / "elsewhere"
    (checkout / ".venv").unlink()
    identity = "-c user.name=test -c user.email=test@example.com -c commit.gpgsign=false"
    run(*docs.script(f"git init -q; git add .; git {identity} commit -qm all", checkout))
    extras = PROJECT["optional-dependencies"]["bench"] if "[bench]" in block.text else []
    programs = environment(tmp_path / "venv", PROJECT["dependencies"] + extras)

    run(*docs.script(f'pip() {{ python -m pip "$@"; }}\n{block.text}', checkout, path=programs))
    shutil.rmtree(checkout)
    shutil.copytree(EXAMPLES, elsewhere)
    shutil.copy(DEMO_NODES, elsewhere)

    def printed(text):
        return cluster.exec(*docs.script(text, elsewhere, path=programs))

    origin = "import edgechain, edgechain_operator as o; print(edgechain.__file__, o.__file__)"
    assert [Path(file).is_relative_to(programs.parent) for file in printed(f"python -c '{origin}'").split()] == [
        True
    ] * 2
    assert story_of(json.loads(printed("edgechain plan -f . -o json"))["items"]) == STORY
    assert "<script" in printed("edgechain map -f .")
    if extras:
        assert "kind: EdgeNetwork" in printed("edgechain import sndlib/abilene")
        return

    stopped_operator.start(program=("env", "-C", elsewhere, programs / "edgechain-operator"))
    printed("kubectl apply -f .")
    cluster.wait("sfc/cameras", "Ready")
    assert "detector" in printed("kubectl edgechain explain cameras")
