"""Chooses which paths of a chain get its packets, and which replica of a gateway, from the health of each.

A standby path that has taken over keeps the packets until it fails itself, or the operator names another. A replica
stands in only while the one that the operator has named is dead, since routers go on sending to that one.
"""

import json
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from edgechain_forwarder.liveness import Health
from edgechain_forwarder.prober import Subject
from edgechain_forwarder.report import Faults
from edgechain_forwarder.state import write_json
from edgechain_forwarder.table import Peer, Pipe, Section


class _Switch(NamedTuple):
    """A share whose packets do not take the path that the table has as its active one."""

    named: int
    used: int


class Failover:
    """The choices of one forwarder. Those of paths outlast a restart."""

    def __init__(self, folder: Path) -> None:
        self._file = folder / "failovers.json"
        saved = json.loads(self._file.read_bytes()) if self._file.exists() else {}
        self._switches = {chain: [_Switch(*one) for one in own] for chain, own in saved.items()}
        self._is_saved = True
        self._down: dict[str, tuple[int, ...]] = {}
        self._replicas: dict[str, dict[str, Health]] = {}
        """By monitor and address."""
        self._health: dict[str, Health] = {}

    @property
    def faults(self) -> Faults:
        failovers = {chain: tuple(switch.used for switch in own) for chain, own in self._switches.items()}
        unreachable = sorted(address for address, health in self._health.items() if health is Health.DOWN)
        return Faults(dict(self._down), failovers, tuple(unreachable))

    def forget(self) -> None:
        """For a gateway that has become the active one. What it chose earlier may be long out of date."""
        self._switches, self._is_saved = {}, False

    def save(self) -> None:
        if not self._is_saved:
            write_json(self._file, self._switches)
            self._is_saved = True

    def observe(self, monitor: str, health: Mapping[Subject, Health]) -> set[str]:
        """Take what a monitor has found. Returns the addresses whose health has changed."""
        found = {address: own for address, own in health.items() if isinstance(address, str)}
        if found == self._replicas.get(monitor, {}):
            return set()
        self._replicas[monitor] = found
        self._replicas = {name: own for name, own in self._replicas.items() if own}
        before, self._health = self._health, {a: h for own in self._replicas.values() for a, h in own.items()}
        return {address for address, _ in before.items() ^ self._health.items()}

    def peer(self, peer: Peer) -> Peer:
        """With the address to send to now."""
        if not peer.alternates:
            return peer
        address = peer.address
        if self._health.get(address, Health.UNSURE).has_failed:
            address = next((other for other in peer.alternates if self._health.get(other) is Health.UP), address)
        return replace(peer, address=address, alternates=())

    def paths(self, chain: str, section: Section, health: Mapping[Subject, Health]) -> list[Pipe]:
        """The entry's pipes that get packets: one for each share that has a live path, or else for each share."""
        shares: dict[int, list[Pipe]] = defaultdict(list)
        for pipe in sorted(section.entries, key=lambda pipe: (pipe.share, pipe.is_standby)):
            shares[pipe.share].append(pipe)
        before, switches, used = self._switches.pop(chain, []), [], []
        for named, *standbys in shares.values():
            pipe = _choose(named, standbys, before, health)
            used.append(pipe)
            switches += [_Switch(named.path, pipe.path)] if pipe is not named else []
        self._switches |= {chain: switches} if switches else {}
        self._is_saved &= switches == before
        self._down.pop(chain, None)
        if down := tuple(pipe.path for pipe in section.entries if health.get(pipe.path) is Health.DOWN):
            self._down[chain] = down
        opened = [pipe for pipe in used if not pipe.is_closed]
        return [pipe for pipe in opened if not health.get(pipe.path, Health.UNSURE).has_failed] or opened or used


def _choose(named: Pipe, standbys: list[Pipe], switches: list[_Switch], health: Mapping[Subject, Health]) -> Pipe:
    """A switch holds only while the table is as it was then."""
    pipe = next((standby for standby in standbys if _Switch(named.path, standby.path) in switches), named)
    if not pipe.is_closed and health.get(pipe.path) is not Health.DOWN:
        return pipe
    return next(
        (other for other in (named, *standbys) if not other.is_closed and health.get(other.path) is Health.UP), pipe
    )
