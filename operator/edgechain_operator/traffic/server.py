"""What forwarders call: one endpoint answers with a table once there is a new one, and two take their reports."""

import asyncio
import contextlib
import json
from collections.abc import Callable
from functools import partial
from http import HTTPStatus
from typing import Any, TypeVar

from aiohttp import web

from edgechain.api.fields import Key
from edgechain_forwarder.report import Faults, Report
from edgechain_forwarder.table import Table
from edgechain_operator.cache.forwarder_pod import ForwarderPod
from edgechain_operator.cache.informers import Cache
from edgechain_operator.kube.client import Client
from edgechain_operator.traffic import encoding
from edgechain_operator.traffic.authentication import Authenticator, Caller, review_token
from edgechain_operator.traffic.fault_reports import FaultReports
from edgechain_operator.traffic.measurements import Measurements
from edgechain_operator.traffic.roll_call import RollCall
from edgechain_operator.traffic.switchover import Switchover

_LONGEST_WAIT = 120
_GATHERING = 0.02
_LONGEST_PROBLEM = 300
_LARGEST_REPORT = 16 << 20
_LARGEST_OF_A_SIDECAR = 1 << 20
_R = TypeVar("_R")


def _format(text: str | None) -> int:
    """The first forwarder names none."""
    if text and not (text.isascii() and text.isdigit() and len(text) < 10):
        raise web.HTTPBadRequest(text="format must be a number\n")
    return max(int(text or 0), encoding.FIRST_FORMAT)


class TableServer:
    """The HTTP endpoints of the forwarders."""

    def __init__(
        self,
        client: Client,
        cache: Cache,
        switchover: Switchover,
        measurements: Measurements,
        faults: FaultReports,
        roll_call: RollCall,
    ) -> None:
        self.listeners: list[Callable[[Key], None]] = []
        """Called with a forwarder of which a pod has turned out to be older than was presumed."""
        self._cache, self._switchover, self._measurements = cache, switchover, measurements
        self._faults, self._roll_call = faults, roll_call
        self._authenticator = Authenticator(partial(review_token, client), lambda c: self._forwarder(c)[1].address)

    async def take_report(self, request: web.Request) -> web.Response:
        self._measurements.accept(*await self._posted(request, Report.read))
        return web.Response(status=HTTPStatus.NO_CONTENT)

    async def take_faults(self, request: web.Request) -> web.Response:
        forwarder_id, pod, faults = await self._posted(request, Faults.read)
        if not self._switchover.gateway_index.gateway(forwarder_id):
            raise web.HTTPForbidden(text="only a gateway may report faults\n")
        self._faults.accept(forwarder_id, pod, faults)
        return web.Response(status=HTTPStatus.NO_CONTENT)

    async def _posted(self, request: web.Request, read: Callable[[Any], _R]) -> tuple[Key, str, _R]:
        """The caller's forwarder, the UID of its pod, and what it has sent."""
        forwarder_id, pod = self._forwarder(await self._caller(request))
        largest = _LARGEST_REPORT if self._switchover.gateway_index.gateway(forwarder_id) else _LARGEST_OF_A_SIDECAR
        body = await request.clone(client_max_size=largest).read()
        try:
            report = read(json.loads(body))
        except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
            raise web.HTTPBadRequest(text="this is not a report\n") from None
        self._must_lead()
        return forwarder_id, pod.uid, report

    async def answer(self, request: web.Request) -> web.Response:
        """At once if the caller should have another table, and else when it should."""
        caller = await self._caller(request)
        have, problem = request.query.get("have", ""), request.query.get("problem", "")[:_LONGEST_PROBLEM]
        problem = "".join(character if character.isprintable() else " " for character in problem)
        format_ = _format(request.query.get("format"))
        self._roll_call.on_request(caller.uid)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LONGEST_WAIT):
                while True:
                    answer = self._respond(caller, have, problem, format_)
                    if isinstance(answer, web.Response):
                        return answer
                    await answer.wait()
                    await asyncio.sleep(_GATHERING)
                    if not request.transport:  # it has gone, and its word no longer counts
                        break
        return web.Response(status=HTTPStatus.NOT_MODIFIED)

    def _respond(self, caller: Caller, have: str, problem: str, format_: int) -> web.Response | asyncio.Event:
        self._must_lead()
        table_sync, (forwarder_id, pod) = self._switchover.table_sync, self._forwarder(caller)
        could_fail_over = table_sync.can_fail_over(caller.uid)
        table_sync.acknowledge(forwarder_id, caller.uid, have, problem, format_)
        if not table_sync.can_fail_over(caller.uid):
            for listener in self.listeners if could_fail_over else ():
                listener(forwarder_id)
        elif self._roll_call.is_unanswered(caller.uid):
            return web.Response(status=HTTPStatus.NO_CONTENT)
        if not (settings := self._settings(forwarder_id, pod)):
            return table_sync.changed(forwarder_id)
        if (version := table_sync.offer(forwarder_id, caller.uid, settings)) != have:
            body = encoding.encoded(table_sync.update_for(caller.uid, have))
            return web.Response(body=body, content_type="application/json", headers={"ETag": f'"{version}"'})
        changed = table_sync.changed(forwarder_id)  # before the acknowledgement, which may itself change the table
        table_sync.acknowledge(forwarder_id, caller.uid, have, problem, format_)
        return changed

    def _settings(self, forwarder_id: Key, pod: ForwarderPod) -> Table | None:
        """None while its table cannot be told."""
        gateway_index = self._switchover.gateway_index
        if gateway := gateway_index.gateway(forwarder_id):
            is_passive = pod != self._switchover.endpoints.pod(forwarder_id)
            return encoding.gateway_settings(
                gateway[0], pod, gateway_index.router_ports(forwarder_id), is_passive=is_passive
            )
        traffic = gateway_index.served_by(forwarder_id)
        return encoding.sidecar_settings(traffic, pod) if traffic else None

    async def _caller(self, request: web.Request) -> Caller:
        self._must_lead()
        token = request.headers.get("Authorization", "").removeprefix("Bearer ")
        return await self._authenticator.caller(token, request.remote)

    def _must_lead(self) -> None:
        if not self._switchover.is_leading:
            raise web.HTTPServiceUnavailable(text="this replica does not lead\n")

    def _forwarder(self, caller: Caller) -> tuple[Key, ForwarderPod]:
        """The caller's instance or gateway, and its pod."""
        pod = self._cache.pods.items.get(caller.pod)
        if not pod or not pod.forwarder or pod.forwarder.uid != caller.uid:
            raise web.HTTPNotFound(text=f"{'/'.join(caller.pod)} is not known as a pod with a forwarder\n")
        return (caller.pod[0], pod.forwarder_name), pod.forwarder
