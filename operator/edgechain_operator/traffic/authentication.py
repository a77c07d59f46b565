"""Finds out which pod a forwarder's request comes from, without letting any caller use up the TokenReviews.

Anyone who can reach the port can send a token. So a token is reviewed only if it claims to be that of a pod with a
forwarder, each caller gets a few reviews at a time, and callers at their pod's own address have slots of their own.
"""

import asyncio
import base64
import hashlib
import json
import random
import time
from collections import deque
from collections.abc import Awaitable, Callable
from typing import NamedTuple

from aiohttp import web

from edgechain.api.fields import Key
from edgechain.model.traffic.pod_templates import AUDIENCE
from edgechain_operator.cache import kinds
from edgechain_operator.kube.client import ApiError, Client

SLOTS = 4
"""How many reviews may be in flight for callers at their pod's address, and how many for all others."""
BURST, PERIOD = 3, 10
"""One address may have this many tokens of one pod reviewed within this many seconds."""
REMEMBERED_FOR = (300, 600)
"""A review's answer is kept for a random number of seconds in this range, so that tokens do not expire together."""
_EXTRA = "authentication.kubernetes.io/"


class Caller(NamedTuple):
    """The pod that a token is bound to."""

    pod: Key
    uid: str


class _Answer(NamedTuple):
    caller: Caller | None
    expires: float


class Authenticator:
    """Turns a bearer token into a caller, or raises the HTTP error to answer with."""

    def __init__(
        self,
        review: Callable[[str], Awaitable[Caller | None]],
        address_of: Callable[[Caller], str | None],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        """`address_of` returns a pod's address, and raises an HTTP error if there is no such pod with a forwarder."""
        self._review, self._address_of, self._clock = review, address_of, clock
        self._answers: dict[bytes, _Answer] = {}
        self._recent: dict[tuple[str | None, Caller], deque[float]] = {}
        self._own_slots, self._other_slots = asyncio.Semaphore(SLOTS), asyncio.Semaphore(SLOTS)
        self._swept = clock()

    async def caller(self, token: str, address: str | None) -> Caller:
        """`address` is where the request comes from."""
        if not token:
            raise web.HTTPUnauthorized(text="a token is needed\n")
        self._sweep()
        digest = hashlib.sha256(token.encode(errors="replace")).digest()
        answer = self._answers.get(digest)
        if (not answer or answer.expires <= self._clock()) and (claims := _claims(token)):
            answer = self._answers[digest] = await self._ask(token, address, *claims)
        if not answer or not answer.caller:
            raise web.HTTPUnauthorized(text=f"the token is not a pod's for {AUDIENCE}\n")
        return answer.caller

    async def _ask(self, token: str, address: str | None, claimed: Caller, lifetime: float) -> _Answer:
        slots = self._own_slots if self._address_of(claimed) == address else self._other_slots
        recent = self._recent.setdefault((address, claimed), deque(maxlen=BURST))
        if len(recent) == BURST and self._clock() - recent[0] < PERIOD:
            raise web.HTTPTooManyRequests(text="too many tokens of this pod have come from this address\n")
        recent.append(self._clock())
        async with slots:
            caller = await self._review(token)
        seconds = random.uniform(*REMEMBERED_FOR)
        return _Answer(caller, self._clock() + (min(seconds, lifetime) if caller else seconds))

    def _sweep(self) -> None:
        now = self._clock()
        if now - self._swept > PERIOD:
            self._swept = now
            self._answers = {digest: answer for digest, answer in self._answers.items() if answer.expires > now}
            self._recent = {caller: times for caller, times in self._recent.items() if now - times[-1] < PERIOD}


def _claims(token: str) -> tuple[Caller, float] | None:
    """The pod that a token says it is for, and the seconds that it has left. Only a review shows that this is true."""
    try:
        _, payload, _ = token.split(".")
        claims = json.loads(base64.urlsafe_b64decode(f"{payload}=="))
        bound = claims["kubernetes.io"]
        caller = Caller((str(bound["namespace"]), str(bound["pod"]["name"])), str(bound["pod"]["uid"]))
        is_plausible = AUDIENCE in claims["aud"] and "".join(caller.pod).isascii()
        return (caller, float(claims["exp"]) - time.time()) if is_plausible else None
    except (ValueError, KeyError, TypeError, OverflowError, RecursionError):
        return None


async def review_token(client: Client, token: str) -> Caller | None:
    """Ask the API server which pod the kubelet made a token for."""
    kind, spec = kinds.TOKEN_REVIEW, {"token": token, "audiences": [AUDIENCE]}
    try:
        review = {"apiVersion": kind.api_version, "kind": kind.name, "spec": spec}
        status = (await client.unfenced("POST", kind.path(), review))["status"]
    except ApiError as error:
        raise web.HTTPServiceUnavailable(text="the token cannot be reviewed just now\n") from error
    user = status["user"] if status.get("authenticated") and AUDIENCE in status["audiences"] else {}
    name, uid = (user.get("extra", {}).get(f"{_EXTRA}{field}") for field in ("pod-name", "pod-uid"))
    return Caller((user["username"].split(":")[2], name[0]), uid[0]) if name and uid else None
