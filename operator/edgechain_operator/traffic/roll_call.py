"""Finds out within a second whether a forwarder is alive, by ending the request that it holds open."""

import time

from edgechain_operator.traffic.service_path import ForwarderId
from edgechain_operator.traffic.table_sync import TableSync

_REST = 1
"""The seconds from one call of a pod to the next."""


class RollCall:
    """The pods that have been called, by UID. A live one asks for its table again at once."""

    def __init__(self, table_sync: TableSync) -> None:
        self._table_sync = table_sync
        self._called: dict[str, float] = {}
        self._unanswered: set[str] = set()

    def clear(self) -> None:
        self._called, self._unanswered = {}, set()

    def forget(self, pod: str) -> None:
        self._called.pop(pod, None)
        self._unanswered.discard(pod)

    def silence(self, forwarder_id: ForwarderId, pod: str) -> float:
        """Call a pod, and return the seconds for which it has not answered. An old forwarder cannot be called."""
        now = time.monotonic()
        if pod in self._unanswered:
            return now - self._called[pod]
        if self._table_sync.can_fail_over(pod) and (pod not in self._called or now - self._called[pod] >= _REST):
            self._called[pod] = now
            self._unanswered.add(pod)
            self._table_sync.wake(forwarder_id)
        return 0

    def is_unanswered(self, pod: str) -> bool:
        return pod in self._unanswered

    def has_answered(self, pod: str) -> bool:
        """Whether it has been called, and has answered its last call."""
        return pod in self._called and pod not in self._unanswered

    def on_request(self, pod: str) -> None:
        self._unanswered.discard(pod)
