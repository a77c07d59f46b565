"""What a restart might cure: a planner that no longer finishes its rounds, or a watch that has stopped."""

import time
from collections.abc import Iterator

from edgechain.api.network import EdgeNetwork
from edgechain_operator.cache.informers import Cache

_LIMITS_IN_A_ROUND = 4
"""The algorithm, the diagnosis, preemption and rebalancing each keep within a network's time limit."""


class Watchdog:
    """Finds the problems that make the liveness probe fail."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._round: tuple[float, float] | None = None
        """When it began, and how long it may take."""

    def round_begins(self) -> None:
        """A round that fails has not ended, so the clock runs on through its retries."""
        if not self._round:
            networks = (network for network in self._cache.networks.items.values() if isinstance(network, EdgeNetwork))
            limits = sum(network.spec.placement.time_limit for network in networks) / 1e9
            self._round = time.monotonic(), self._cache.stale_after + _LIMITS_IN_A_ROUND * limits

    def round_ends(self) -> None:
        self._round = None

    def problems(self) -> Iterator[str]:
        now = time.monotonic()
        if self._round and now - self._round[0] > self._round[1]:
            yield f"the planner has not finished a round for {now - self._round[0]:.0f} s"
        for store in self._cache.stores if self._cache.synced.is_set() else ():
            if (silence := now - store.confirmed) > self._cache.stale_after:
                yield f"the watch of {store.kind.plural} has been stale for {silence:.0f} s"
