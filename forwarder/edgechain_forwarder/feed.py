"""Asks the operator for this pod's table. Each request also says which table is programmed, and so acknowledges it."""

import json
import socket
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from pathlib import Path
from urllib.parse import urlencode

from edgechain_forwarder.table import PATH, Table

_CONNECT, _ANSWER = 5, 300
_LONGEST_PROBLEM = 300


class FeedError(Exception):
    """No table can be had just now."""


class _Connection(HTTPConnection):
    def connect(self) -> None:
        """An answer may take minutes, so it is TCP that finds out in seconds when the operator's node is lost."""
        super().connect()
        self.sock.settimeout(_ANSWER)
        self.sock.setsockopt(socket.SOL_SOCKET, socket.SO_KEEPALIVE, 1)
        for option, value in ((socket.TCP_KEEPIDLE, 5), (socket.TCP_KEEPINTVL, 2), (socket.TCP_KEEPCNT, 3)):
            self.sock.setsockopt(socket.IPPROTO_TCP, option, value)


class Feed:
    """A client of the operator's table server, which long-polls for this pod's table."""

    def __init__(self, operator: str, token: Path) -> None:
        self._connection, self._token = _Connection(operator, timeout=_CONNECT), token

    def next(self, have: str, problem: str) -> tuple[str, Table] | None:
        """Wait for a table other than this version. None if there has been none for a while."""
        target = f"{PATH}?{urlencode({'have': have, 'problem': problem[:_LONGEST_PROBLEM]})}"
        try:
            self._connection.request("GET", target, headers={"Authorization": f"Bearer {self._token.read_text()}"})
            response = self._connection.getresponse()
            body = response.read()
            if response.status == HTTPStatus.NOT_MODIFIED:
                return None
            if response.status == HTTPStatus.OK:
                return response.headers["ETag"].strip('"'), Table.read(json.loads(body))
            cause = body.decode(errors="replace").strip()
        except (OSError, HTTPException) as error:
            cause = repr(error)
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            cause = f"its answer is no table: {error!r}"
        self._connection.close()  # the next one may reach another replica, and only the leader has tables
        raise FeedError(cause)
