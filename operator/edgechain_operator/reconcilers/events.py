"""Kubernetes Events, for changes only. They are a courtesy: one that cannot be posted is logged and dropped."""

import asyncio
import logging
import time
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from edgechain.api.chain import ServiceChainStatus
from edgechain.api.conditions import (
    BLOCKING_DRAIN,
    LATENCY_MET,
    PLACED,
    READY,
    TRAFFIC_FLOWING,
    DrainReason,
    FlowReason,
    ReadyReason,
)
from edgechain.api.fields import Metadata
from edgechain_operator.cache import kinds
from edgechain_operator.kube.client import ApiError, Client, Object, timestamp
from edgechain_operator.kube.workqueue import Throttle

log = logging.getLogger(__name__)

_BACKLOG = 20_000
_LONGEST_MESSAGE = 1024
_REPEAT_AFTER = 600
_STARTING_UP = (ReadyReason.PODS_NOT_READY, ReadyReason.PATH_NOT_PROGRAMMED)
_FLOW_FAULTS = (FlowReason.PROBES_LOST, FlowReason.LATENCY_EXCEEDED)


class Event(NamedTuple):
    """The content of one Kubernetes Event."""

    type: str
    reason: str
    message: str


def events_of(old: ServiceChainStatus, new: ServiceChainStatus) -> Iterator[Event]:
    """What is worth telling of a change of status. New figures in the same refusal are not."""
    before, after = ({condition.type: condition for condition in status.conditions} for status in (old, new))

    def changed(type_: str) -> bool:
        return type_ not in before or before[type_].reason != after[type_].reason

    placed, ready, latency = after[PLACED], after[READY], after[LATENCY_MET]
    ran = old.placements.latest
    if new.placement and ran and not ran.same_path(new.placement):
        yield Event("Normal", "Moved", placed.message)
    elif changed(PLACED):
        yield Event("Normal" if new.placement else "Warning", placed.reason, placed.message)
    if changed(READY) and ready.reason != ReadyReason.NOT_PLACED:
        was_ready = READY in before and before[READY].status == "True"
        if ready.reason == ReadyReason.PATH_NOT_PROGRAMMED and old.observed_generation != new.observed_generation:
            was_ready = False  # new selectors take a moment to reach the forwarders
        if ready.reason == ReadyReason.PODS_READY:
            yield Event("Normal", READY, ready.message)
        elif ready.status != "True" and (was_ready or ready.reason not in _STARTING_UP):
            yield Event("Warning", ready.reason, ready.message)
    if changed(LATENCY_MET) and latency.status == "False" and new.previous_placement:
        yield Event("Warning", latency.reason, latency.message)
    if (
        (drain := after.get(BLOCKING_DRAIN))
        and changed(BLOCKING_DRAIN)
        and drain.reason != DrainReason.SUCCESSOR_STARTING
    ):
        yield Event("Warning", drain.reason, drain.message)
    if (flow := after.get(TRAFFIC_FLOWING)) and changed(TRAFFIC_FLOWING):
        if flow.reason in _FLOW_FAULTS:
            yield Event("Warning", flow.reason, flow.message)
        elif flow.status == "True" and TRAFFIC_FLOWING in before and before[TRAFFIC_FLOWING].reason in _FLOW_FAULTS:
            yield Event("Normal", flow.reason, flow.message)


class EventRecorder:
    """Derives Events from changes of status, and posts them in the background."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._queue: asyncio.Queue[Object] = asyncio.Queue(_BACKLOG)
        self._warned: dict[tuple[str, str], float] = {}

    def about_chain(self, chain: Metadata, old: ServiceChainStatus, new: ServiceChainStatus) -> None:
        for item in events_of(old, new):
            self._record(chain, item)

    def warn(self, chain: Metadata, reason: str, message: str) -> None:
        """Of something that status does not show, and that may go on and on."""
        now = time.monotonic()
        self._warned = {subject: when for subject, when in self._warned.items() if now - when < _REPEAT_AFTER}
        if (chain.uid, reason) not in self._warned:
            self._warned[chain.uid, reason] = now
            self._record(chain, Event("Warning", reason, message))

    def _record(self, chain: Metadata, item: Event) -> None:
        log.info("%s/%s: %s: %s", chain.namespace, chain.name, item.reason, item.message)
        if not self._queue.full():
            self._queue.put_nowait(_event(chain, item))

    async def run(self, workers: int, throttle: Throttle) -> None:
        async with asyncio.TaskGroup() as group:
            for _ in range(workers):
                group.create_task(self._post(throttle))

    async def _post(self, throttle: Throttle) -> NoReturn:
        while True:
            event = await self._queue.get()
            await throttle()
            try:
                await self._client.create(kinds.EVENT, event)
            except ApiError as error:
                log.warning("cannot post an Event: %s", error)


def _event(chain: Metadata, item: Event) -> Object:
    now = timestamp()
    about = {"apiVersion": kinds.CHAIN.api_version, "kind": kinds.CHAIN.name}
    return {
        "metadata": {"namespace": chain.namespace, "generateName": f"{chain.name[:50].rstrip('.-')}-"},
        "involvedObject": about | {"namespace": chain.namespace, "name": chain.name, "uid": chain.uid},
        "type": item.type,
        "reason": item.reason,
        "message": item.message[:_LONGEST_MESSAGE],
        "source": {"component": "edgechain"},
        "firstTimestamp": now,
        "lastTimestamp": now,
        "count": 1,
    }
