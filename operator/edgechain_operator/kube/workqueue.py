"""Keys to reconcile: each waits once however often it is added, and is worked on by one worker at a time."""

import asyncio
import logging
from collections import Counter
from collections.abc import Awaitable, Callable, Iterable
from typing import NoReturn

from edgechain.api.fields import Key
from edgechain_operator.kube.client import ApiError

log = logging.getLogger(__name__)

Throttle = Callable[[], Awaitable[None]]

_FIRST_RETRY = 0.05
_LONGEST_RETRY = 30


class WorkQueue:
    """A queue of keys with its workers, like client-go's. A key whose work fails is tried again with back-off."""

    def __init__(self, name: str, reconcile: Callable[[Key], Awaitable[None]], *, rest: float = 0) -> None:
        """`rest` is the least time between two turns of one worker."""
        self._name, self._reconcile, self._rest = name, reconcile, rest
        self._queue: asyncio.Queue[Key] = asyncio.Queue()
        self._dirty: set[Key] = set()
        self._active: set[Key] = set()
        self._failures: Counter[Key] = Counter()
        self._retries: dict[Key, asyncio.TimerHandle] = {}
        self._is_running = False

    def __len__(self) -> int:
        return len(self._dirty)

    def add(self, key: Key) -> None:
        """Does nothing unless the queue is running."""
        if self._is_running and key not in self._dirty:
            self._dirty.add(key)
            if key not in self._active:
                self._queue.put_nowait(key)

    def on_change(self, key: Key, *_: object) -> None:
        """`add`, as the listener of a store."""
        self.add(key)

    def add_after(self, key: Key, delay: float) -> None:
        """Unless it has had a turn by then, for that turn will ask again if it must."""
        if earlier := self._retries.get(key):
            earlier.cancel()
        self._retries[key] = asyncio.get_running_loop().call_later(delay, self.add, key)

    async def run(self, workers: int, keys: Iterable[Key] = (), *, throttle: Throttle | None = None) -> None:
        """Start from these keys, and forget all when cancelled. Each turn waits for `throttle` first."""
        self._is_running = True
        try:
            for key in keys:
                self.add(key)
            async with asyncio.TaskGroup() as group:
                for _ in range(workers):
                    group.create_task(self._work(throttle))
        finally:
            self._is_running = False
            for retry in self._retries.values():
                retry.cancel()
            self._queue, self._dirty, self._active = asyncio.Queue(), set(), set()
            self._failures, self._retries = Counter(), {}

    async def _work(self, throttle: Throttle | None) -> NoReturn:
        while True:
            key = await self._queue.get()
            if throttle:
                await throttle()
            self._dirty.remove(key)
            self._active.add(key)
            if retry := self._retries.pop(key, None):
                retry.cancel()
            try:
                await self._reconcile(key)
                del self._failures[key]
            except ApiError as error:
                level = logging.DEBUG if error.is_race and self._failures[key] < 5 else logging.WARNING
                log.log(level, "%s %s: %s", self._name, "/".join(key), error)
                self._retry(key, error.retry_after)
            except Exception:
                log.exception("%s %s", self._name, "/".join(key))
                self._retry(key, 1)
            self._active.remove(key)
            if key in self._dirty:
                self._queue.put_nowait(key)
            await asyncio.sleep(self._rest)  # also lets others run when there was nothing to write

    def _retry(self, key: Key, at_least: float) -> None:
        delay = max(min(_FIRST_RETRY * 2 ** min(self._failures[key], 20), _LONGEST_RETRY), at_least)
        self._failures[key] += 1
        self.add_after(key, delay)
