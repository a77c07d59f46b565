"""Answers a forwarder that asks for its table: at once if it has another, and else when there is a new one."""

import asyncio
import contextlib
import time
from http import HTTPStatus
from typing import NamedTuple

from aiohttp import web

from edgechain.api.fields import Key
from edgechain.model.forwarder import AUDIENCE
from edgechain_operator import kinds
from edgechain_operator.cache import Cache
from edgechain_operator.kube.client import ApiError, Client
from edgechain_operator.traffic.steering import Steering

_LONGEST_WAIT = 120
_GATHERING = 0.02
_TRUSTED_FOR = 600
"""Seconds for which a token is not reviewed again."""
_REVIEWS = 4
"""In flight. Anyone who can reach the port can ask for one."""
_LONGEST_PROBLEM = 300
_EXTRA = "authentication.kubernetes.io/"


class _Caller(NamedTuple):
    pod: Key
    uid: str


class TableServer:
    def __init__(self, client: Client, cache: Cache, steering: Steering) -> None:
        self._client, self._cache, self._steering = client, cache, steering
        self._reviewed: dict[str, _Caller] = {}
        self._reviewed_since = time.monotonic()
        self._reviews = asyncio.Semaphore(_REVIEWS)

    async def answer(self, request: web.Request) -> web.Response:
        self._must_lead()
        caller = await self._caller(request.headers.get("Authorization", "").removeprefix("Bearer "))
        have, problem = request.query.get("have", ""), request.query.get("problem", "")[:_LONGEST_PROBLEM]
        problem = "".join(character if character.isprintable() else " " for character in problem)
        with contextlib.suppress(TimeoutError):
            async with asyncio.timeout(_LONGEST_WAIT):
                while True:
                    answer = self._news(caller, have, problem)
                    if isinstance(answer, web.Response):
                        return answer
                    await answer.wait()
                    await asyncio.sleep(_GATHERING)
                    if not request.transport:  # it has gone, and its word no longer counts
                        break
        return web.Response(status=HTTPStatus.NOT_MODIFIED)

    def _news(self, caller: _Caller, have: str, problem: str) -> web.Response | asyncio.Event:
        self._must_lead()
        networks, exchange = self._steering.networks, self._steering.exchange
        pod = self._cache.pods.items.get(caller.pod)
        if not pod or not pod.instance or not pod.endpoint or pod.endpoint.uid != caller.uid:
            raise web.HTTPNotFound(text=f"{'/'.join(caller.pod)} is not known as a pod with a forwarder\n")
        station = caller.pod[0], pod.instance
        exchange.acknowledge(station, caller.uid, have, problem)
        gateway = networks.gateway(station)
        if not (traffic := gateway[0] if gateway else networks.served_by(station)):
            return exchange.news(station)
        offer = exchange.offer(station, caller.uid, traffic, None if gateway else pod.endpoint.containers)
        if offer.version != have:
            return web.Response(
                body=offer.body, content_type="application/json", headers={"ETag": f'"{offer.version}"'}
            )
        news = exchange.news(station)  # before the acknowledgement, which may itself change the table
        exchange.acknowledge(station, caller.uid, have, problem)
        return news

    def _must_lead(self) -> None:
        if not self._steering.is_leading:
            raise web.HTTPServiceUnavailable(text="this replica does not lead\n")

    async def _caller(self, token: str) -> _Caller:
        """The pod that the kubelet made this token for."""
        if time.monotonic() - self._reviewed_since > _TRUSTED_FOR:
            self._reviewed, self._reviewed_since = {}, time.monotonic()
        if not token:
            raise web.HTTPUnauthorized(text="a token is needed\n")
        if token not in self._reviewed:
            caller = await self._review(token)
            self._reviewed[token] = caller
        return self._reviewed[token]

    async def _review(self, token: str) -> _Caller:
        kind, spec = kinds.TOKEN_REVIEW, {"token": token, "audiences": [AUDIENCE]}
        try:
            async with self._reviews:
                review = {"apiVersion": kind.api_version, "kind": kind.name, "spec": spec}
                status = (await self._client.unfenced("POST", kind.path(), review))["status"]
        except ApiError as error:
            raise web.HTTPServiceUnavailable(text="the token cannot be reviewed just now\n") from error
        user = status["user"] if status.get("authenticated") and AUDIENCE in status["audiences"] else {}
        name, uid = (user.get("extra", {}).get(f"{_EXTRA}{field}") for field in ("pod-name", "pod-uid"))
        if not name or not uid:
            raise web.HTTPUnauthorized(text=f"the token is not a pod's for {AUDIENCE}\n")
        return _Caller((user["username"].split(":")[2], name[0]), uid[0])
