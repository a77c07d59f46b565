"""Sees a function die. Its pod's kernel would go on forwarding, and the kubelet takes seconds to tell."""

import os
import select
import threading
from collections.abc import Callable, Iterable
from pathlib import Path


def _first_process(container: str) -> int | None:
    """The oldest in the container's control group. Those that outlive it for a moment are adopted by process 1."""
    found = []
    for process in Path("/proc").glob("[0-9]*"):
        try:
            fields = (process / "stat").read_bytes().rpartition(b")")[2].split()
            state, parent, started = fields[0], int(fields[1]), int(fields[19])
            if parent != 1 and state != b"Z" and container in (process / "cgroup").read_text():
                found.append((started, int(process.name)))
        except OSError:
            continue  # it has just ended
    return min(found)[1] if found else None


class Guard:
    """A watch on the processes of the function's containers."""

    def __init__(self, on_death: Callable[[str], None]) -> None:
        """`on_death` gets the container's ID, in a thread of its own."""
        self._on_death = on_death
        self._alive: dict[str, bool] = {}

    def are_running(self, containers: Iterable[str]) -> bool:
        """From the first time that it is asked about a container, it watches that."""
        if os.getpid() == 1:
            return True  # the pod shares no process namespace, so the kubelet's word is all there is
        self._alive = {name: self._alive[name] if name in self._alive else self._watch(name) for name in containers}
        return all(self._alive.values())

    def has_died(self, container: str) -> bool:
        """Take note of it, and say whether it is one that was last asked about."""
        if is_current := container in self._alive:
            self._alive[container] = False
        return is_current

    def _watch(self, container: str) -> bool:
        try:
            if (process := _first_process(container)) is None:
                return False
            handle = os.pidfd_open(process)
        except ProcessLookupError:
            return False

        def wait() -> None:
            select.select([handle], [], [])
            os.close(handle)
            self._on_death(container)

        threading.Thread(target=wait, daemon=True).start()
        return True
