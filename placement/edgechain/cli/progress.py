"""A line on standard error that shows that a long run is alive. Only a terminal gets it, and a short run never."""

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from edgechain.planning.planner import Planner

_AFTER = 0.5
_EVERY = 0.2


class Line:
    """The progress line. A thread of its own draws it, so that the work need not stop for it."""

    def __init__(self, text: str | Callable[[], str]) -> None:
        self._text = text
        self._start = time.monotonic()
        self.ended = threading.Event()

    def say(self, text: str | Callable[[], str]) -> None:
        """A function is asked again each time that the line is drawn."""
        self._text = text

    def draw(self) -> None:
        if self.ended.wait(_AFTER):
            return
        from rich.console import Console
        from rich.live import Live
        from rich.spinner import Spinner
        from rich.text import Text

        console = Console(stderr=True)
        spinner = Spinner("line" if console.options.ascii_only else "dots")
        with Live(
            spinner, console=console, auto_refresh=False, transient=True, redirect_stdout=False, redirect_stderr=False
        ) as live:
            console.show_cursor()  # a second Ctrl-C leaves no time to bring it back
            while not self.ended.is_set():
                text = self._text if isinstance(self._text, str) else self._text()
                spinner.update(text=Text(f"{time.monotonic() - self._start:.0f}s  {text}"))
                live.refresh()
                self.ended.wait(_EVERY)


@contextmanager
def progress(text: str | Callable[[], str], *, quiet: bool = False) -> Iterator[Line]:
    """The line is gone by the end of the block."""
    line = Line(text)
    if quiet or not sys.stderr.isatty():
        yield line
        return
    painter = threading.Thread(target=line.draw, daemon=True)
    painter.start()
    try:
        yield line
    finally:
        line.ended.set()
        painter.join()


def planning(line: Line) -> Callable[[Planner], None]:
    """Has the line follow a planner. An algorithm takes chains out to try others, so the count is its highest."""

    def watch(planner: Planner) -> None:
        most = 0

        def text() -> str:
            nonlocal most
            most = max(most, len(planner.ledger.bookings))
            return f"Planning: {most:,} of {len(planner.sources):,} chains placed. Ctrl-C prints the best so far."

        line.say(text)

    return watch


def trying(line: Line) -> Callable[[int, int], None]:
    """Has the line count the failures that have been tried."""
    return lambda done, total: line.say(f"Failures: {done:,} of {total:,} tried. Ctrl-C prints those so far.")
