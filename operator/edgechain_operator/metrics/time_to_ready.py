"""What happens to chains over time: their first placement, their first readiness, their moves and their failovers.

Every replica follows them in its cache, so a new leader knows which chains are still on their way. Only the leader
counts, so sums over replicas are right.
"""

import time
from collections.abc import Callable
from dataclasses import dataclass

from prometheus_client import CollectorRegistry, Counter, Histogram

from edgechain.api.chain import ServiceChain, ServiceChainStatus
from edgechain.api.conditions import PLACED, READY, Reason
from edgechain.api.fields import Key
from edgechain.model.cluster.snapshot import Invalid
from edgechain_operator.kube.client import unix_time
from edgechain_operator.metrics.moves import CAUSES, cause_of_move, failovers

_BUCKETS = (0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 120, 300, 900, 3600)


@dataclass(slots=True)
class _Newcomer:
    created: float
    was_placed: bool = False


def _has_run(status: ServiceChainStatus) -> bool:
    preempted = any((c.type, c.reason) == (PLACED, Reason.PREEMPTED) for c in status.conditions)
    return bool(status.placements or preempted)


class TimeToReady:
    """Observes how long chains take to be placed and Ready, and counts their moves and failovers."""

    def __init__(self, registry: CollectorRegistry, is_leader: Callable[[], bool]) -> None:
        self._is_leader = is_leader
        self._newcomers: dict[Key, _Newcomer] = {}
        self._to_placed, self._to_ready = (
            Histogram(
                f"edgechain_time_to_{condition.lower()}_seconds",
                f"Time from a chain's creation until it was first {condition}.",
                buckets=_BUCKETS,
                registry=registry,
            )
            for condition in (PLACED, READY)
        )
        self._moves = Counter("edgechain_moves", "Moves of chains, by their cause.", ["cause"], registry=registry)
        for cause in CAUSES:
            self._moves.labels(cause)  # increase() misses the first step of a series that did not exist
        self._failovers = Counter(
            "edgechain_failovers", "Standbys that have taken over from an active path.", registry=registry
        )

    def on_chain(self, key: Key, old: ServiceChain | Invalid | None, new: ServiceChain | Invalid | None) -> None:
        if old and new and old.metadata.uid == new.metadata.uid:
            self._progress(key, new.status)
            if self._is_leader():
                self._failovers.inc(failovers(old.status, new.status))
                if cause := cause_of_move(old.status, new.status):
                    self._moves.labels(cause).inc()
        elif new and not _has_run(new.status):
            # The timestamp is in whole seconds. Within that second, now is the better estimate.
            stamp = unix_time(new.metadata.creation_timestamp)
            self._newcomers[key] = _Newcomer(min(time.time(), stamp + 1))
        else:
            self._newcomers.pop(key, None)

    def _progress(self, key: Key, status: ServiceChainStatus) -> None:
        if not (newcomer := self._newcomers.get(key)):
            return
        if status.placement and not newcomer.was_placed:
            newcomer.was_placed = True
            self._reached(self._to_placed, newcomer)
        if status.holds(READY):
            self._reached(self._to_ready, self._newcomers.pop(key))

    def _reached(self, milestone: Histogram, newcomer: _Newcomer) -> None:
        if self._is_leader():
            milestone.observe(max(time.time() - newcomer.created, 0))
