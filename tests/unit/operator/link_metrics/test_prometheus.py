"""What the client does when the URL leads to something other than a well-behaved Prometheus."""

import asyncio
import socket
import threading

import aiohttp
import pytest

from edgechain_operator.link_metrics.prometheus import LARGEST_ANSWER, QueryError, Server, query
from tests.support.prometheus import serving


def refusal(port, seconds=30, token="s3cret", **server):
    async def ask():
        async with aiohttp.ClientSession() as session:
            await query(session, Server(f"http://127.0.0.1:{port}", token, **server), "up", seconds)

    with pytest.raises(QueryError) as raised:
        asyncio.run(ask())
    assert "s3cret" not in str(raised.value)
    return str(raised.value)


def test_a_redirect_is_not_followed():
    asked = []
    with (
        serving(lambda request: asked.append(request) or (200, {}, b"")) as other,
        serving(lambda _: (307, {"Location": f"http://127.0.0.1:{other}/"}, b"")) as port,
    ):
        assert "redirects are not followed" in refusal(port)
    assert not asked


@pytest.mark.parametrize(
    ("body", "words"),
    [
        pytest.param(b" " * (LARGEST_ANSWER + 1), "larger than 8 MiB", id="too large"),
        pytest.param(b"<html>s3cret</html>", "not one of the Prometheus API", id="a page"),
        pytest.param(b"[" * 100_000, "not one of the Prometheus API", id="too deep"),
        pytest.param(b'{"status": "success", "data": {"resultType": "matrix"}}', "not an instant vector", id="a range"),
    ],
)
def test_a_bad_answer_is_an_error_that_does_not_repeat_it(body, words):
    with serving(lambda _: (200, {}, body)) as port:
        assert words in refusal(port)


def test_silence_ends():
    done = threading.Event()
    with serving(lambda _: done.wait() and (200, {}, b"")) as port:
        try:
            assert refusal(port, seconds=0.05) == "no answer within 0.05s"
        finally:
            done.set()


@pytest.mark.parametrize(
    ("server", "words"),
    [({}, "cannot connect"), ({"token": "s3cret\r\nX: y"}, "not one line"), ({"authorities": "x"}, "no PEM")],
)
def test_a_request_that_cannot_be_made(server, words):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert words in refusal(closed.getsockname()[1], **server)
