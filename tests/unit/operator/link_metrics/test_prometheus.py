"""What the client does when the URL leads to something other than a well-behaved Prometheus."""

import asyncio
import json
import socket
import threading

import aiohttp
import pytest

from edgechain_operator.link_metrics.credentials import Credentials
from edgechain_operator.link_metrics.prometheus import LARGEST_ANSWER, QueryError, Server, query
from tests.support.prometheus import serving


def answer(port, seconds=30, secret=None):
    async def ask():
        credentials = Credentials.from_secret({"token": b"s3cret"} | (secret or {}))
        async with aiohttp.ClientSession() as session:
            return await query(session, Server(f"http://127.0.0.1:{port}", credentials), "up", seconds)

    return asyncio.run(ask())


def refusal(port, **options):
    with pytest.raises(QueryError) as raised:
        answer(port, **options)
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


@pytest.mark.parametrize(
    ("fields", "warnings"),
    [
        ({"warnings": None, "infos": ["advice"], "isPartial": False}, ()),
        ({"warnings": ["PromQL info: metric might not be a counter"]}, ()),
        ({"warnings": ["no store has s3cret"]}, ("no store has [redacted]",)),
        ({"warnings": ["PromQL warning: a mix of histograms"]}, ("PromQL warning: a mix of histograms",)),
        ({"isPartial": True}, ("the answer is marked isPartial",)),
    ],
)
def test_what_marks_an_answer_as_partial(fields, warnings):
    body = json.dumps({"status": "success", "data": {"resultType": "vector", "result": []}} | fields).encode()
    with serving(lambda _: (200, {}, body)) as port:
        assert answer(port).warnings == warnings


def test_silence_ends():
    done = threading.Event()
    with serving(lambda _: done.wait() and (200, {}, b"")) as port:
        try:
            assert refusal(port, seconds=0.05) == "no answer within 0.05s"
        finally:
            done.set()


@pytest.mark.parametrize(("secret", "words"), [({}, "cannot connect"), ({"ca.crt": b"x"}, "no PEM")])
def test_a_request_that_cannot_be_made(secret, words):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        assert words in refusal(closed.getsockname()[1], secret=secret)


@pytest.mark.parametrize(("status", "words"), [(401, "X-Scope-OrgID"), (403, "credentials"), (404, "/prometheus")])
def test_a_refusal_says_what_to_check(status, words):
    with serving(lambda _: (status, {}, b"no org id for s3cret")) as port:
        assert words in refusal(port)


@pytest.mark.parametrize("padding", [0, 275])
def test_an_error_that_repeats_a_header_is_redacted_before_it_is_cut(padding):
    def echo(request):
        error = f"{'.' * padding}tenant {request.headers['X-Scope-OrgID']} {request.headers['Authorization']}"
        return 400, {}, json.dumps({"status": "error", "errorType": "bad_data", "error": error}).encode()

    with serving(echo) as port:
        message = refusal(port, secret={"header.X-Scope-OrgID": b"network-team"})
    assert "tenant [redact" in message
    assert "netw" not in message
