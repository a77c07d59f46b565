"""The installed command on a terminal and in a pipeline: progress, Ctrl-C, and a reader that leaves."""

import json
import os
import pty
import random
import re
import select
import signal
import subprocess
import sys
from contextlib import contextmanager

import pytest

from tests.support.builders import chain, function, line, network, node
from tests.support.commands import EDGECHAIN

PATIENCE = 60


@pytest.fixture
def hard(tmp_path):
    """Far too hard for `exact` to prove, with a plan too long for a pipe to hold."""
    draw, sites, names = random.Random(0), [f"s{n}" for n in range(12)], list("fghijk")
    given = [network(line(*sites, sites[0], bandwidth="2G")), *(node(f"{site}-1", cpu=6) for site in sites)]
    given += [function(name, draw.randint(1, 3), capacity="500M") for name in names]
    for n in range(80):
        given.append(chain(f"c{n}", draw.sample(names, 2), draw.choice(sites), f"{draw.randint(20, 200)}M"))
    given[-1]["metadata"]["annotations"] = {"note": "x" * 200_000}
    (tmp_path / "hard.json").write_text(json.dumps(given))
    return ["plan", "-f", tmp_path / "hard.json", "-o", "json"]


class Terminal:
    def __init__(self, descriptor):
        self._descriptor, self.shown = descriptor, b""

    def wait_for(self, pattern):
        while not re.search(pattern, self.shown):
            assert select.select([self._descriptor], [], [], PATIENCE)[0], self.shown
            self.shown += os.read(self._descriptor, 4096)


@contextmanager
def on_a_terminal(*arguments):
    """Only standard error is the terminal."""
    ours, theirs = pty.openpty()
    with subprocess.Popen(
        [EDGECHAIN, *arguments],
        stdout=subprocess.PIPE,
        stderr=theirs,
        env={"TERM": "xterm", "COLUMNS": "120"},
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),  # a background job inherits it ignored
    ) as process:
        try:
            yield process, Terminal(ours)
        finally:
            process.kill()
            os.close(ours)
            os.close(theirs)


def test_a_long_run_shows_progress_and_ctrl_c_prints_the_best_plan_without_waiting_for_the_solver(hard):
    with on_a_terminal(*hard, "--algorithm", "exact", "--time-limit", "1h") as (process, terminal):
        terminal.wait_for(rb" ([3-9]|\d\d)s  Planning: [1-9]\d of 80 chains placed. Ctrl-C")
        process.send_signal(signal.SIGINT)
        printed, _ = process.communicate(timeout=PATIENCE)
        terminal.wait_for(rb"\x1b\[2Kinterrupted: this is the best plan so far")

    statuses = [item["status"] for item in json.loads(printed)["items"]]
    assert process.returncode == 130
    assert (len(statuses), sum("placement" in status for status in statuses) >= 10) == (80, True)
    assert b"time limit" not in printed


def test_a_second_ctrl_c_quits_at_once(hard):
    with on_a_terminal(*hard, "--algorithm", "exact", "--time-limit", "1h") as (process, terminal):
        terminal.wait_for(b"Planning: ")
        process.send_signal(signal.SIGINT)
        assert process.stdout.read(1) == b"{"  # it now waits for a reader that does not come
        process.send_signal(signal.SIGINT)

        assert process.wait(PATIENCE) == -signal.SIGINT


def test_a_long_run_shows_nothing_but_to_a_terminal(hard):
    command = [EDGECHAIN, *hard, "--algorithm", "exact", "--time-limit", "1s"]

    assert subprocess.run(command, capture_output=True, check=True, env={"FORCE_COLOR": "1"}).stderr == b""


@pytest.mark.parametrize("verb", [["plan"], ["plan", "-o", "json"], ["explain", "c", "-o", "yaml"]])
def test_a_closed_pipe_ends_it_quietly(verb):
    given = json.dumps([network(line("a", "b")), node("b-1"), function("f"), chain("c", ["f"])]).encode()
    pipe = subprocess.PIPE
    with subprocess.Popen([EDGECHAIN, *verb, "-f", "-"], stdin=pipe, stdout=pipe, stderr=pipe, env={}) as process:
        process.stdout.close()
        _, errors = process.communicate(given)

    assert (process.returncode, errors) == (141, b"")


def test_the_command_starts_without_the_kubernetes_client_or_a_solver():
    listing = "import sys, edgechain.cli; print(*sys.modules)"
    loaded = subprocess.run([sys.executable, "-c", listing], capture_output=True, text=True, check=True).stdout.split()

    assert "edgechain.cli.plan" in loaded
    assert not {"kubernetes", "urllib3", "ortools", "scipy", "rich"} & set(loaded)
