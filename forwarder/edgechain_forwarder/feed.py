"""The connections to the operator: one asks for this pod's table, and others report on its packets and its probes."""

import json
import socket
from collections.abc import Callable
from dataclasses import asdict
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException, HTTPResponse
from pathlib import Path
from urllib.parse import urlencode

from edgechain_forwarder import report
from edgechain_forwarder.kernel import KernelError
from edgechain_forwarder.table import FORMAT, PATH, Table, family_of

_CONNECT, _ANSWER = 5, 300
_LONGEST_PROBLEM = 300

OnPort = Callable[[int, int], None]
"""Called before each connection is opened, with the last one's local port and its own."""


class FeedError(Exception):
    """The operator cannot be had just now."""


class _Connection(HTTPConnection):
    def __init__(self, operator: str, on_port: OnPort) -> None:
        super().__init__(operator)
        self._on_port, self._own_port = on_port, 0

    def connect(self) -> None:
        """An answer may take minutes, so it is TCP that finds out in seconds when the operator's node is lost."""
        self.sock = own = socket.socket(socket.AF_INET if family_of(self.host) == 4 else socket.AF_INET6)
        own.bind(("", 0))
        self._on_port(self._own_port, own.getsockname()[1])
        self._own_port = own.getsockname()[1]
        own.settimeout(_CONNECT)
        own.connect((self.host, self.port))
        own.settimeout(_ANSWER)
        own.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in (
            (socket.TCP_NODELAY, 1),
            (socket.TCP_KEEPIDLE, 5),
            (socket.TCP_KEEPINTVL, 2),
            (socket.TCP_KEEPCNT, 3),
            (socket.TCP_USER_TIMEOUT, 11_000),
        ):
            own.setsockopt(socket.IPPROTO_TCP, option, value)


class Feed:
    """A client of the operator's table server. It makes one request at a time."""

    def __init__(self, operator: str, token: Path, on_port: OnPort = lambda *_: None) -> None:
        self._connection, self._token = _Connection(operator, on_port), token

    def next(self, have: str, problem: str) -> tuple[str, Table] | None:
        """Acknowledge this version, and wait for another. None if there has been none for a while."""
        query = urlencode({"have": have, "problem": problem[:_LONGEST_PROBLEM], "format": FORMAT})
        response, body = self._request("GET", f"{PATH}?{query}")
        while response.status == HTTPStatus.NO_CONTENT:  # the operator only wants to know that this pod is alive
            response, body = self._request("GET", f"{PATH}?{query}")
        if response.status == HTTPStatus.NOT_MODIFIED:
            return None
        try:
            return response.headers["ETag"].strip('"'), Table.read(json.loads(body))
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            self._connection.close()
            raise FeedError(f"its answer is no table: {error!r}") from None

    def send(self, news: report.Report | report.Faults) -> None:
        path = report.PATH if isinstance(news, report.Report) else report.FAULTS_PATH
        self._request("POST", path, json.dumps(asdict(news), separators=(",", ":")).encode())

    def _request(self, method: str, target: str, content: bytes | None = None) -> tuple[HTTPResponse, bytes]:
        try:
            self._connection.request(method, target, content, {"Authorization": f"Bearer {self._token.read_text()}"})
            response = self._connection.getresponse()
            body = response.read()
            if response.status < HTTPStatus.BAD_REQUEST:
                return response, body
            cause = body.decode(errors="replace").strip()
        except (OSError, HTTPException, KernelError) as error:
            cause = repr(error)
        self._connection.close()  # the next one may reach another replica, and only the leader has tables
        raise FeedError(cause)
