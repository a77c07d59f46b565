"""Answers a forwarder that asks for its table: at once if it has another, and else when there is a new one."""

import asyncio
import contextlib
from functools import partial
from http import HTTPStatus

from aiohttp import web

from edgechain.api.fields import Key
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import ForwarderPod
from edgechain_operator.kube.client import Client
from edgechain_operator.traffic.authentication import Authenticator, Caller, review_token
from edgechain_operator.traffic.switchover import Switchover

_LONGEST_WAIT = 120
_GATHERING = 0.02
_LONGEST_PROBLEM = 300


class TableServer:
    """The HTTP endpoint that forwarders long-poll for their tables."""

    def __init__(self, client: Client, cache: Cache, switchover: Switchover) -> None:
        self._cache, self._switchover = cache, switchover
        self._authenticator = Authenticator(partial(review_token, client), lambda c: self._forwarder(c)[1].address)

    async def answer(self, request: web.Request) -> web.Response:
        self._must_lead()
        token = request.headers.get("Authorization", "").removeprefix("Bearer ")
        caller = await self._authenticator.caller(token, request.remote)
        have, problem = request.query.get("have", ""), request.query.get("problem", "")[:_LONGEST_PROBLEM]
        problem = "".join(character if character.isprintable() else " " for character in problem)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LONGEST_WAIT):
                while True:
                    answer = self._respond(caller, have, problem)
                    if isinstance(answer, web.Response):
                        return answer
                    await answer.wait()
                    await asyncio.sleep(_GATHERING)
                    if not request.transport:  # it has gone, and its word no longer counts
                        break
        return web.Response(status=HTTPStatus.NOT_MODIFIED)

    def _respond(self, caller: Caller, have: str, problem: str) -> web.Response | asyncio.Event:
        self._must_lead()
        gateway_index, table_sync = self._switchover.gateway_index, self._switchover.table_sync
        forwarder_id, pod = self._forwarder(caller)
        table_sync.acknowledge(forwarder_id, caller.uid, have, problem)
        gateway = gateway_index.gateway(forwarder_id)
        if not (traffic := gateway[0] if gateway else gateway_index.served_by(forwarder_id)):
            return table_sync.changed(forwarder_id)
        offer = table_sync.offer(forwarder_id, caller.uid, traffic, None if gateway else pod.containers)
        if offer.version != have:
            return web.Response(
                body=offer.body, content_type="application/json", headers={"ETag": f'"{offer.version}"'}
            )
        changed = table_sync.changed(forwarder_id)  # before the acknowledgement, which may itself change the table
        table_sync.acknowledge(forwarder_id, caller.uid, have, problem)
        return changed

    def _must_lead(self) -> None:
        if not self._switchover.is_leading:
            raise web.HTTPServiceUnavailable(text="this replica does not lead\n")

    def _forwarder(self, caller: Caller) -> tuple[Key, ForwarderPod]:
        """The caller's instance, and its pod."""
        pod = self._cache.pods.items.get(caller.pod)
        if not pod or not pod.instance or not pod.forwarder or pod.forwarder.uid != caller.uid:
            raise web.HTTPNotFound(text=f"{'/'.join(caller.pod)} is not known as a pod with a forwarder\n")
        return (caller.pod[0], pod.instance), pod.forwarder
