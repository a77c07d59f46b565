"""Runs the planner off the event loop, in threads that nobody has to wait for.

A solver cannot be interrupted, and `asyncio.to_thread` would hold up the end of the process until it returns.
"""

import asyncio
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import TypeVar

_T = TypeVar("_T")
_NAME = "planner"


async def run_in_daemon_thread(work: Callable[[], _T]) -> _T:
    """If cancelled, the work runs on and its result is dropped."""
    future: Future[_T] = Future()
    future.set_running_or_notify_cancel()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name=_NAME, daemon=True).start()
    return await asyncio.wrap_future(future)


def is_busy() -> bool:
    return any(thread.name == _NAME for thread in threading.enumerate())
