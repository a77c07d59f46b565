"""Repeats the kubelet's probes of a container that has restarted, for when no operator passes the kubelet's word on."""

import socket
from http import HTTPStatus
from http.client import HTTPConnection, HTTPException
from pathlib import Path

from edgechain_forwarder.table import Check

_TIMEOUT = 1


def passes(check: Check, root: Path, address: str, age: float) -> bool:
    """`root` is the container's file system, `address` the pod's, and `age` the seconds for which it has run."""
    if check.deadline and age > check.deadline:
        return True
    if age < check.delay:
        return False
    try:
        if check.file:
            return (root / check.file.lstrip("/")).exists()
        if check.path:
            return _is_served(check, address)
        if check.port:
            socket.create_connection((address, check.port), _TIMEOUT).close()
            return True
    except (OSError, HTTPException, ValueError):  # as when the container has rights that the sidecar lacks
        pass
    return False


def _is_served(check: Check, address: str) -> bool:
    """A redirect does not pass, since the kubelet would follow it."""
    connection = HTTPConnection(address, check.port, timeout=_TIMEOUT)
    try:
        connection.request("GET", check.path, headers=dict(check.headers))
        return HTTPStatus.OK <= connection.getresponse().status < HTTPStatus.MULTIPLE_CHOICES
    finally:
        connection.close()
