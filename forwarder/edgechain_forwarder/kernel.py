"""The three ways to the kernel: iproute2's commands, libnftables, and one netlink message that `ip` cannot send."""

import ctypes
import json
import os
import socket
import struct
import subprocess
from collections.abc import Iterable, Sequence
from typing import Any


class KernelError(Exception):
    """The kernel would not do as it was asked."""


def _run(*command: str, stdin: str = "") -> str:
    done = subprocess.run(command, input=stdin, capture_output=True, text=True, check=False)
    if done.returncode:
        raise KernelError(f"{command[0]}: {' '.join(done.stderr.split())}")
    return done.stdout


def query(program: str, *arguments: str) -> list[dict[str, Any]]:
    found: list[dict[str, Any]] = json.loads(_run(program, "-json", *arguments) or "[]")
    return found


def change(program: str, commands: Sequence[str]) -> None:
    if commands:
        _run(program, "-batch", "-", stdin="".join(f"{command}\n" for command in commands))


class Nftables:
    """A handle on libnftables.

    It is in this process, since a table with an owner lasts only as long as the socket that made it.
    """

    def __init__(self) -> None:
        self._library = library = ctypes.CDLL("libnftables.so.1")
        library.nft_ctx_new.restype = ctypes.c_void_p
        library.nft_ctx_get_error_buffer.restype = ctypes.c_char_p
        self._context = ctypes.c_void_p(library.nft_ctx_new(0))
        library.nft_ctx_buffer_error(self._context)

    def run(self, commands: str) -> None:
        if self._library.nft_run_cmd_from_buffer(self._context, commands.encode()):
            error = self._library.nft_ctx_get_error_buffer(self._context).decode()
            raise KernelError(f"nftables: {' '.join(error.splitlines()[:2])}")


# From linux/rtnetlink.h, linux/if_link.h and linux/ip.h.
_RTM_SETLINK, _REQUEST_AND_ACK = 19, 0x5
_IFLA_AF_SPEC, _IFLA_INET_CONF = 26, 1
_FORWARDING, _ACCEPT_LOCAL, _SRC_VALID_MARK = 1, 23, 24


def _attribute(kind: int, payload: bytes) -> bytes:
    return struct.pack("HH", 4 + len(payload), kind) + payload


def forward_from(devices: Iterable[str]) -> None:
    """Set these devices' `forwarding`, `accept_local` and `src_valid_mark`. In a pod, /proc/sys is read-only."""
    on = b"".join(_attribute(name, struct.pack("I", 1)) for name in (_FORWARDING, _ACCEPT_LOCAL, _SRC_VALID_MARK))
    settings = _attribute(_IFLA_AF_SPEC, _attribute(socket.AF_INET, _attribute(_IFLA_INET_CONF, on)))
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as netlink:
        for device in devices:
            body = struct.pack("BxHiII", socket.AF_UNSPEC, 0, socket.if_nametoindex(device), 0, 0) + settings
            netlink.send(struct.pack("IHHII", 16 + len(body), _RTM_SETLINK, _REQUEST_AND_ACK, 0, 0) + body)
            if error := -struct.unpack_from("i", netlink.recv(4096), 16)[0]:
                raise KernelError(f"cannot let {device} forward: {os.strerror(error)}")
