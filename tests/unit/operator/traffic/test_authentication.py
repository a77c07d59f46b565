"""How the table server rations TokenReviews. The review itself is tested on a cluster."""

import asyncio
import base64
import itertools
import json
import time
from collections import Counter

import pytest
from aiohttp import web

from edgechain.model.traffic.pod_templates import AUDIENCE
from edgechain_operator.traffic.authentication import BURST, PERIOD, REMEMBERED_FOR, SLOTS, Authenticator

STRANGER = "10.9.9.9"


def token(pod, signature="good", lifetime=3600, **claims):
    bound = {"namespace": "default", "pod": {"name": f"pod-{pod}", "uid": f"uid-{pod}"}}
    payload = {"aud": [AUDIENCE], "exp": time.time() + lifetime, "kubernetes.io": bound} | claims
    return f"header.{base64.urlsafe_b64encode(json.dumps(payload).encode()).decode().rstrip('=')}.{signature}"


class Server:
    """The pods 0 to 199 exist, and the address of each is its name. A review of the signature `slow` never ends."""

    def __init__(self):
        self.now, self.reviews, self._claimed = 0, [], None
        self._authenticator = Authenticator(self._review, self._address_of, lambda: self.now)

    def _address_of(self, caller):
        if caller.uid not in {f"uid-{n}" for n in range(200)}:
            raise web.HTTPNotFound
        self._claimed = caller
        return caller.pod[1]

    async def _review(self, text):
        self.reviews.append(self.now)
        if text.endswith(".slow"):
            await asyncio.Event().wait()
        return self._claimed if text.endswith(".good") else None

    async def status(self, text, address=STRANGER):
        try:
            await self._authenticator.caller(text, address)
        except web.HTTPException as error:
            return error.status
        return 200

    def statuses(self, texts, address=STRANGER):
        async def ask():
            return [await self.status(text, address) for text in texts]

        return asyncio.run(ask())


@pytest.mark.parametrize(
    ("text", "status"),
    [
        ("", 401),
        ("nonsense", 401),
        ("a.b.c", 401),
        ("a.W10.c", 401),
        ("\udcff.\udcff.\udcff", 401),
        (f"a.{base64.b64encode(b'[' * 6000).decode()}.c", 401),
        (token(0, aud=["other"]), 401),
        (token(0, exp="soon"), 401),
        (token("\ud800"), 401),
        (token(200), 404),
    ],
    ids=itertools.count(),
)
def test_a_token_that_names_no_forwarders_pod_is_not_reviewed(text, status):
    server = Server()

    assert (server.statuses([text]), server.reviews) == ([status], [])


@pytest.mark.parametrize(("signature", "status"), [("good", 200), ("forged", 401)])
def test_an_answer_is_remembered(signature, status):
    server = Server()

    assert server.statuses([token(0, signature)] * 50) == [status] * 50
    assert len(server.reviews) == 1


def test_forged_tokens_get_a_few_reviews_and_do_not_shut_the_pod_out():
    server = Server()

    assert Counter(server.statuses(token(0, f"forged-{n}") for n in range(50))) == {401: BURST, 429: 50 - BURST}
    assert server.statuses([token(0)], "pod-0") == [200]
    server.now += PERIOD
    assert server.statuses([token(0)]) == [200]


def test_a_forwarder_does_not_wait_behind_strangers():
    async def play():
        server = Server()
        strangers = [asyncio.create_task(server.status(token(n, "slow"))) for n in range(100)]
        await asyncio.sleep(0)
        assert len(server.reviews) == SLOTS
        assert await asyncio.wait_for(server.status(token(7), "pod-7"), 30) == 200
        for stranger in strangers:
            stranger.cancel()

    asyncio.run(play())


def test_good_tokens_are_reviewed_again_at_different_times():
    server, tokens = Server(), [token(n) for n in range(200)]
    shortest, longest = REMEMBERED_FOR

    for server.now in range(0, longest, PERIOD):
        assert set(server.statuses(tokens)) == {200}

    again = Counter(server.reviews[200:])
    assert min(again) >= shortest
    assert sum(again.values()) > 150
    assert max(again.values()) < 50


def test_a_token_is_not_trusted_beyond_its_own_end():
    server, text = Server(), token(0, lifetime=20)

    for server.now in (0, 10, 21):
        server.statuses([text])
    assert server.reviews == [0, 21]
