"""Leader election by a Lease, compatible with client-go's.

No two clocks are compared. A rival takes over once it has itself seen no renewal for the Lease's duration, and the
holder stops writing well before that, counting from when it *sent* its last successful renewal.
"""

import asyncio
import logging
import math
import socket
import time
import uuid
from datetime import UTC, datetime
from http import HTTPStatus

from edgechain_operator.kube.client import ApiError, Client, Kind, Object

log = logging.getLogger(__name__)

KIND = Kind("coordination.k8s.io/v1", "Lease", "leases")
DURATION = 12
_RENEW_DEADLINE = 9
_RENEW_PERIOD = 2
_RETRY_PERIOD = 0.5
_ATTEMPT = 4
"""One request that hangs must leave time for another."""


def _now() -> float:
    """Unlike the monotonic clock, this one goes on while the machine is suspended."""
    return time.clock_gettime(getattr(time, "CLOCK_BOOTTIME", time.CLOCK_MONOTONIC))


class Lease:
    """This replica's claim to the leader's Lease."""

    def __init__(self, client: Client, namespace: str, name: str) -> None:
        self.identity = f"{socket.gethostname()}_{uuid.uuid4().hex[:8]}"
        self._client, self._namespace, self._name = client, namespace, name
        self._path = KIND.path(namespace, name)
        self._renewed = -math.inf
        self._seen: Object = {}
        """The spec as last read or written."""
        self._seen_since = -math.inf

    def is_held(self) -> bool:
        return _now() < self._renewed + _RENEW_DEADLINE

    def time_to_write(self) -> float:
        """For how many seconds nobody else can lead. Zero unless it is held."""
        return self._renewed + DURATION - _now() if self.is_held() else 0

    async def acquire(self) -> None:
        """Wait until it is ours."""
        while not await self._claim():  # noqa: ASYNC110
            await asyncio.sleep(_RETRY_PERIOD)

    async def keep(self) -> None:
        """Renew it, and return once it has been lost, even for a moment: another may have led meanwhile."""
        pause: float = _RENEW_PERIOD
        while True:
            await asyncio.sleep(pause)
            if not self.is_held():
                return
            pause = _RENEW_PERIOD if await self._claim(renewing=True) else _RETRY_PERIOD

    async def release(self) -> None:
        """Stop writing, and spare the next leader the wait."""
        self._renewed = -math.inf
        if self._seen.get("holderIdentity") != self.identity:
            return
        try:
            async with asyncio.timeout(_ATTEMPT):
                while not await self._vacate():
                    pass
        except (ApiError, TimeoutError) as error:
            log.warning("cannot release the Lease, so it will run out instead: %r", error)

    async def _vacate(self) -> bool:
        """False if a renewal that was still on its way came between."""
        try:
            stored = await self._read()
            if stored and stored["spec"].get("holderIdentity") == self.identity:
                await self._write(stored, stored["spec"] | {"holderIdentity": ""})
        except ApiError as error:
            if error.is_race:
                return False
            raise
        return True

    async def _claim(self, *, renewing: bool = False) -> bool:
        try:
            async with asyncio.timeout(_ATTEMPT):
                stored = await self._read()
                holder = self._seen.get("holderIdentity")
                if renewing and holder != self.identity:
                    self._renewed = -math.inf
                    return False
                expires = self._seen_since + self._seen.get("leaseDurationSeconds", DURATION)
                if holder and holder != self.identity and _now() < expires:
                    return False
                sent = _now()
                await self._write(stored, self._ours())
        except (ApiError, TimeoutError) as error:
            if not (isinstance(error, ApiError) and error.status == HTTPStatus.CONFLICT):
                log.warning("cannot %s the Lease: %s", "renew" if renewing else "take", str(error) or "no answer")
            return False
        if renewing and not self.is_held():
            return False
        self._renewed = sent
        return True

    def _ours(self) -> Object:
        now = datetime.now(UTC).strftime("%Y-%m-%dT%H:%M:%S.%fZ")
        spec = self._seen | {"holderIdentity": self.identity, "leaseDurationSeconds": DURATION, "renewTime": now}
        if self._seen.get("holderIdentity") != self.identity:
            spec |= {"acquireTime": now, "leaseTransitions": self._seen.get("leaseTransitions", -1) + 1}
        return spec

    async def _read(self) -> Object | None:
        """If someone has deleted it, what was last seen still counts, for its holder may not have noticed."""
        try:
            stored = await self._client.get(self._path)
        except ApiError as error:
            if error.status == HTTPStatus.NOT_FOUND:
                return None
            raise
        self._note(stored)
        return stored

    async def _write(self, stored: Object | None, spec: Object) -> None:
        """Fails if anyone else has written since `stored` was read."""
        if stored:
            self._note(await self._client.unfenced("PUT", self._path, stored | {"spec": spec}))
        else:
            body = {"metadata": {"name": self._name}, "spec": spec}
            self._note(await self._client.unfenced("POST", KIND.path(self._namespace), body))

    def _note(self, stored: Object) -> None:
        if stored["spec"] != self._seen:
            self._seen, self._seen_since = stored["spec"], _now()
