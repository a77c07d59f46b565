"""Instant queries to a Prometheus that someone else has named, so nothing about the answer is taken on trust."""

import asyncio
import json
import ssl
from dataclasses import dataclass, field
from functools import lru_cache
from http import HTTPStatus

import aiohttp

from edgechain.link_metrics.samples import Series
from edgechain_operator.link_metrics.credentials import Credentials

LARGEST_ANSWER = 8 * 2**20
_LONGEST_ERROR = 300
_MOST_WARNINGS = 5
_ADVISORY = "PromQL info:"
"""Thanos and some versions of Prometheus put this advice on a query among the warnings. No data is missing."""
_CHECK_SECRET = "check the credentials and the headers, such as X-Scope-OrgID, in the Secret of secretName"
_ADVICE: dict[int, str] = {
    HTTPStatus.UNAUTHORIZED: _CHECK_SECRET,
    HTTPStatus.FORBIDDEN: _CHECK_SECRET,
    HTTPStatus.NOT_FOUND: "check the path in url, which for Mimir ends in /prometheus",
}


class QueryError(Exception):
    """A query has failed.

    The message goes into status, so it never holds a value of the Secret, or anything of an answer that is not
    Prometheus's.
    """


@dataclass(frozen=True, slots=True)
class Server:
    """A Prometheus server, with the credentials to reach it."""

    url: str
    credentials: Credentials = field(default_factory=Credentials)


@dataclass(frozen=True, slots=True)
class Answer:
    """The result of an instant query."""

    series: list[Series]
    warnings: tuple[str, ...]
    """The first few reasons why data may be missing, without the Secret's values."""
    has_histograms: bool
    """Whether there were also native histogram samples, which are not numbers and so not among `series`."""


@lru_cache(maxsize=16)
def _trusting(authorities: str) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cadata=authorities)
    except (ssl.SSLError, TypeError, ValueError):
        raise QueryError("ca.crt of the Secret holds no PEM certificate") from None


async def query(session: aiohttp.ClientSession, server: Server, promql: str, seconds: float) -> Answer:
    credentials = server.credentials
    try:
        async with session.post(
            f"{server.url.rstrip('/')}/api/v1/query",
            data={"query": promql, "timeout": str(seconds)},
            headers=credentials.headers,
            ssl=_trusting(credentials.authorities) if credentials.authorities else True,
            allow_redirects=False,  # the credentials are for this URL alone
            timeout=aiohttp.ClientTimeout(total=seconds),
        ) as response:
            body = bytearray()
            async for chunk in response.content.iter_any():
                body += chunk
                if len(body) > LARGEST_ANSWER:
                    raise QueryError(f"the answer is larger than {LARGEST_ANSWER >> 20} MiB; aggregate it by link")
    except TimeoutError:
        raise QueryError(f"no answer within {seconds:g}s") from None
    except aiohttp.ClientConnectorCertificateError:
        raise QueryError(f"the certificate of {server.url} is not trusted; see ca.crt in secretName") from None
    except aiohttp.ClientConnectorError:
        raise QueryError(f"cannot connect to {server.url}") from None
    except (aiohttp.ClientError, ValueError) as error:
        raise QueryError(f"the request to {server.url} failed with {type(error).__name__}") from None
    return await asyncio.to_thread(_vector, response.status, body, credentials)


def _vector(status: int, body: bytearray, credentials: Credentials) -> Answer:
    if HTTPStatus.MULTIPLE_CHOICES <= status < HTTPStatus.BAD_REQUEST:
        raise QueryError(f"HTTP {status}; redirects are not followed, so give the URL that it leads to")
    try:
        answer = json.loads(body)
        if answer["status"] == "error":
            raise QueryError(_quoted(f"{answer['errorType']}: {answer['error']}", credentials))
        if answer["data"]["resultType"] != "vector":
            raise QueryError("the result is not an instant vector")
        result = answer["data"]["result"]
        series = [
            Series({name: str(text) for name, text in one["metric"].items()}, float(one["value"][1]))
            for one in result
            if "histogram" not in one
        ]
        warnings = [text for text in answer.get("warnings") or () if not text.startswith(_ADVISORY)]
        if answer.get("isPartial"):  # as VictoriaMetrics says it
            warnings.append("the answer is marked isPartial")
        quoted = tuple(_quoted(text, credentials) for text in warnings[:_MOST_WARNINGS])
        return Answer(series, quoted, has_histograms=len(series) < len(result))
    except (ValueError, LookupError, TypeError, AttributeError, OverflowError, RecursionError):
        advice = f"; {_ADVICE[status]}" if status in _ADVICE else ""
        raise QueryError(f"HTTP {status}, and the answer is not one of the Prometheus API{advice}") from None


def _quoted(text: str, credentials: Credentials) -> str:
    """It is cut after it is redacted, or the start of a value could be left."""
    return credentials.redacted(text)[:_LONGEST_ERROR]
