"""Ctrl-C: the first ends the work and keeps what it has come to, and the second ends the process."""

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import typer

from edgechain.planning.simulation.interruption import Interruption


@contextmanager
def interruptible(notice: str) -> Iterator[Interruption]:
    """The block does the work and prints it. If it was cut short, the process then gives notice and exits 130."""
    deadline = Interruption()

    def cut_short(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
        deadline.cancel()

    usual = signal.getsignal(signal.SIGINT)
    if usual is not signal.SIG_IGN:  # as it is for a script's background job
        signal.signal(signal.SIGINT, cut_short)
    try:
        yield deadline
    except BrokenPipeError:  # Ctrl-C reaches the whole pipeline
        if not deadline.passed:
            raise
    finally:
        if not deadline.passed:
            signal.signal(signal.SIGINT, usual)
    if deadline.passed:
        with suppress(BrokenPipeError):
            sys.stdout.flush()
        with suppress(BrokenPipeError):
            typer.echo(f"interrupted: {notice}", err=True)
        os._exit(128 + signal.SIGINT)  # without waiting for a solver that was left behind
