"""Sends a probe along each path that starts at this gateway once a second, and times its return.

A probe is a small IPv4 packet in the path's own tunnel. Every forwarder passes it on in the kernel, and the last one
turns it around. It is written straight into the tunnel, so a chain's own excess does not hold it up at the policer.
"""

import contextlib
import os
import select
import socket
import struct
import threading
import time
from collections import deque
from dataclasses import dataclass, field

from edgechain_forwarder import report
from edgechain_forwarder.marks import PROBE_ADDRESS
from edgechain_forwarder.report import Counter, Counts, Probes
from edgechain_forwarder.table import Port, Section, family_of

INTERVAL, TIMEOUT = 1.0, 2.0
WINDOW = 10
"""How many probes a report speaks of."""
_TICK = 0.05
_NONCE = 16
_EXPERIMENTAL = 253
"""The IP protocol that RFC 3692 sets aside for uses such as this."""
_SO_TIMESTAMPNS = 35


def _header() -> bytes:
    start, ends = struct.pack("!BxHIBB", 0x45, 20 + _NONCE, 0, 255, _EXPERIMENTAL), socket.inet_aton(PROBE_ADDRESS) * 2
    return start + struct.pack("!H", 0xFFFF - sum(struct.unpack("!9H", start + ends)) % 0xFFFF) + ends


_HEADER = _header()


@dataclass(slots=True)
class _Path:
    port: Port
    outcomes: deque[int | None] = field(default_factory=lambda: deque(maxlen=WINDOW))
    """Round trips in nanoseconds, and None for a probe that was lost."""
    works_since: int = 0
    """When the first probe that returned was sent. One just before it met a path that was still being programmed."""


@dataclass(slots=True)
class _Probe:
    chain: str
    path: _Path
    expires: float
    sent: int


def _open() -> socket.socket:
    """One socket for both IP versions, if the kernel has both."""
    try:
        own = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
        own.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
    except OSError:
        own = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
    # The kernel notes when each arrives, so the time does not depend on how soon this process runs.
    own.setsockopt(socket.SOL_SOCKET, _SO_TIMESTAMPNS, 1)
    own.bind(("", 0))
    own.setblocking(False)
    return own


class Prober:
    """A thread that probes paths."""

    def __init__(self) -> None:
        self.udp_port = 0
        """That of the tunnels."""
        self._socket, self._lock = _open(), threading.Lock()
        self.own_port: int = self._socket.getsockname()[1]
        self._paths: dict[str, _Path] = {}
        self._waiting: dict[bytes, _Probe] = {}
        self._counts: Counts = {}
        threading.Thread(target=self._run, daemon=True).start()

    def follow(self, chain: str, section: Section | None) -> None:
        """Probe the path that a chain's packets now take from here, if there is one."""
        ports = {port.name: port for port in section.ports} if section else {}
        port = next(
            (ports[p.downstream] for p in (section.pipes if section else ()) if p.is_probed and p.downstream), None
        )
        with self._lock:
            if not port:
                self._paths.pop(chain, None)
            elif chain in self._paths:
                self._paths[chain].port = port
            else:
                self._paths[chain] = _Path(port)

    def results(self) -> dict[str, Probes]:
        with self._lock:
            outcomes = {chain: list(path.outcomes) for chain, path in self._paths.items()}
        found = {}
        for chain, own in outcomes.items():
            times = sorted(outcome for outcome in own if outcome is not None)
            found[chain] = Probes(len(own), len(own) - len(times), times[len(times) // 2] if times else None)
        return found

    def take_counts(self) -> Counts:
        with self._lock:
            counts, self._counts = self._counts, {}
        return counts

    def _run(self) -> None:
        """Each round is spread over the interval, so that a thousand probes do not leave at once."""
        ticks = round(INTERVAL / _TICK)
        while True:
            with self._lock:
                paths = list(self._paths.items())
            for tick in range(ticks):
                end = time.monotonic() + _TICK
                for chain, path in paths[tick::ticks]:
                    self._send(chain, path)
                    self._receive()
                while (left := end - time.monotonic()) > 0 and select.select([self._socket], [], [], left)[0]:
                    self._receive()
                self._expire()

    def _send(self, chain: str, path: _Path) -> None:
        port, nonce = path.port, os.urandom(_NONCE)
        frame = bytes.fromhex(f"{port.peer_mac}{port.mac}0800".replace(":", "")) + _HEADER + nonce
        self._waiting[nonce] = _Probe(chain, path, time.monotonic() + TIMEOUT, time.time_ns())
        for peer in port.send:
            is_mapped = self._socket.family == socket.AF_INET6 and family_of(peer.address) == 4
            target = f"::ffff:{peer.address}" if is_mapped else peer.address, self.udp_port
            with contextlib.suppress(OSError):  # it then counts as lost
                self._socket.sendto(struct.pack("!II", 0x08000000, peer.vni << 8) + frame, target)

    def _receive(self) -> None:
        with contextlib.suppress(OSError):
            while True:
                packet, notes, _, _ = self._socket.recvmsg(256, socket.CMSG_SPACE(16))
                if notes and (probe := self._waiting.pop(packet[-_NONCE:], None)):
                    seconds, nanoseconds = struct.unpack("ll", notes[0][2])
                    self._record(probe, max(seconds * 10**9 + nanoseconds - probe.sent, 1))

    def _expire(self) -> None:
        now = time.monotonic()
        self._receive()
        while self._waiting and self._waiting[nonce := next(iter(self._waiting))].expires < now:
            self._record(self._waiting.pop(nonce), None)

    def _record(self, probe: _Probe, round_trip: int | None) -> None:
        with self._lock:
            probe.path.works_since = probe.path.works_since or (probe.sent if round_trip else 0)
            if self._paths.get(probe.chain) is probe.path and probe.sent >= probe.path.works_since:
                probe.path.outcomes.append(round_trip)
                report.add(self._counts, probe.chain, Counter.PROBES, 1)
                report.add(self._counts, probe.chain, Counter.PROBES_LOST, int(round_trip is None))
