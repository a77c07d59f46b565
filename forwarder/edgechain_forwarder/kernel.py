"""Two ways to the kernel: iproute2's commands, and libnftables. `netlink` has the third."""

import ctypes
import json
import subprocess
import threading
from collections.abc import Sequence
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
    """`program` may have options, as in `ip -6`."""
    if commands:
        _run(*program.split(), "-batch", "-", stdin="".join(f"{command}\n" for command in commands))


class Nftables:
    """A handle on libnftables.

    It is in this process, since a table with an owner lasts only as long as the socket that made it.
    """

    def __init__(self) -> None:
        self._library = library = ctypes.CDLL("libnftables.so.1")
        library.nft_ctx_new.restype = ctypes.c_void_p
        library.nft_ctx_get_error_buffer.restype = library.nft_ctx_get_output_buffer.restype = ctypes.c_char_p
        self._context, self._lock = ctypes.c_void_p(library.nft_ctx_new(0)), threading.Lock()
        library.nft_ctx_buffer_error(self._context)
        library.nft_ctx_buffer_output(self._context)

    def run(self, *commands: str) -> str:
        """Run them as one transaction, and return what they print."""
        with self._lock:
            if commands and self._library.nft_run_cmd_from_buffer(self._context, "\n".join(commands).encode()):
                error = self._library.nft_ctx_get_error_buffer(self._context).decode()
                # The command that it quotes next is the transaction's first, whichever has failed.
                raise KernelError(f"nftables: {next(iter(error.splitlines()), '')}")
            output: bytes = self._library.nft_ctx_get_output_buffer(self._context) if commands else b""
            return output.decode()
