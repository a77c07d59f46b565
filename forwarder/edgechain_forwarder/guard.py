"""Sees a function die, and come back.

Its pod's kernel would go on forwarding, and the kubelet takes seconds to tell. The kubelet's word that the container is
ready again comes by way of the operator, which a site that is cut off cannot reach.
"""

import os
import re
import select
import threading
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import zip_longest
from pathlib import Path

from edgechain_forwarder.checks import passes
from edgechain_forwarder.table import Container, Table

_POLL = 0.25


@dataclass(frozen=True, slots=True, order=True)
class _Process:
    started: int
    pid: int
    parent: int
    cgroup: str


def _processes() -> Iterator[_Process]:
    for folder in Path("/proc").glob("[0-9]*"):
        try:
            fields = (folder / "stat").read_bytes().rpartition(b")")[2].split()
            if fields[0] != b"Z":
                yield _Process(int(fields[19]), int(folder.name), int(fields[1]), (folder / "cgroup").read_text())
        except OSError:
            continue  # it has just ended


def _first_process(container_id: str) -> _Process | None:
    """The oldest in the container's control group. Those that outlive it for a moment are adopted by process 1."""
    return min((p for p in _processes() if p.parent != 1 and container_id in p.cgroup), default=None)


def _is_in(process: _Process, container: Container) -> bool:
    """The kubelet mounts a termination log into each container, from a folder that is named after that."""
    try:
        mounts = Path(f"/proc/{process.pid}/mountinfo").read_text()
    except OSError:
        return False
    return bool(re.search(f"/containers/{re.escape(container.name)}/[0-9a-f]+ ", mounts))


def _handle(process: _Process | None) -> int | None:
    try:
        return os.pidfd_open(process.pid) if process else None
    except ProcessLookupError:
        return None


def _has_ended(handle: int, seconds: float | None) -> bool:
    poll = select.poll()
    poll.register(handle, select.POLLIN)
    return bool(poll.poll(None if seconds is None else seconds * 1000))


class _Watch:
    """Follows one container, and those that the kubelet starts in its place."""

    def __init__(self, container_id: str, container: Container | None, guard: "Guard") -> None:
        self._id, self._container, self._guard = container_id, container, guard
        first = _first_process(container_id)
        handle = _handle(first)
        self.is_running, self.is_wanted = handle is not None, True
        self._last = first.cgroup if first else ""
        threading.Thread(target=self._follow, args=(handle,), daemon=True).start()

    def _follow(self, handle: int | None) -> None:
        while self.is_wanted:
            if handle is not None:
                _has_ended(handle, None)
                self._set(is_running=False)
                os.close(handle)
            if not self._container:
                return
            if (handle := self._ready_successor(self._container)) is not None:
                self._set(is_running=True)

    def _set(self, *, is_running: bool) -> None:
        self.is_running = is_running
        if self.is_wanted:
            self._guard.on_change()

    def _ready_successor(self, container: Container) -> int | None:
        """A container's first process has no parent in the pod."""
        time.sleep(_POLL)
        new = (p for p in _processes() if not p.parent and p.cgroup != self._last and self._id not in p.cgroup)
        process = min((p for p in new if _is_in(p, container)), default=None)
        if not process or (handle := _handle(process)) is None:
            return None
        self._last, seen, root = process.cgroup, time.monotonic(), Path(f"/proc/{process.pid}/root")
        while self.is_wanted and not _has_ended(handle, _POLL):
            if all(passes(check, root, self._guard.address, time.monotonic() - seen) for check in container.checks):
                return handle
        os.close(handle)
        return None


class Guard:
    """A watch on the processes of the function's containers."""

    def __init__(self, on_change: Callable[[], None]) -> None:
        """`on_change` is called in a thread of its own."""
        self.on_change = on_change
        self.address = ""
        """The pod's, at which the kubelet probes it."""
        self._is_vouched_for = False
        self._watches: dict[str, _Watch] = {}

    @property
    def is_open(self) -> bool:
        """Whether the function may have packets."""
        return self._is_vouched_for and self.sees_all

    @property
    def sees_all(self) -> bool:
        return all(watch.is_running for watch in self._watches.values())

    def follow(self, settings: Table) -> None:
        """Take the operator's word on which containers are ready."""
        self._is_vouched_for = settings.function != ()
        if os.getpid() == 1:
            return  # the pod shares no process namespace, so the kubelet's word is all there is
        named = {i: container for i, container in zip_longest(settings.function or (), settings.containers) if i}
        for container_id in self._watches.keys() - named.keys():
            self._watches[container_id].is_wanted = False
        self._watches = {i: self._watches.get(i) or _Watch(i, container, self) for i, container in named.items()}
