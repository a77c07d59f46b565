"""What each forwarder should have programmed, and what each pod's forwarder says that it has."""

import asyncio
import dataclasses
import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from edgechain.api.fields import Key
from edgechain.api.traffic import Traffic
from edgechain_operator.traffic.service_path import ForwarderId
from edgechain_operator.traffic.tables import ChainEntries, ResolvedPath, table


@dataclass(frozen=True, slots=True)
class TableVersion:
    """A table as it is sent. Its version is its digest, so another leader does not send it again."""

    version: str
    body: bytes
    chain_entries: Mapping[Key, ChainEntries]


@dataclass(slots=True)
class _Report:
    offered: TableVersion | None = None
    programmed: Mapping[Key, ChainEntries] = field(default_factory=dict)
    problem: str = ""


def _fields(part: object) -> dict[str, object]:
    assert dataclasses.is_dataclass(part)
    return {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}


class TableSync:
    """Keeps the table of each forwarder, and tracks which version each pod has acknowledged."""

    def __init__(self, on_report: Callable[[Key], None]) -> None:
        """`on_report` is called with each chain of which a forwarder has said something new."""
        self._on_report = on_report
        self._entries: dict[ForwarderId, dict[Key, ChainEntries]] = {}
        self._reports: dict[str, _Report] = {}
        """By the pod's UID."""
        self._changed: dict[ForwarderId, asyncio.Event] = {}

    def chains_at(self, forwarder_id: ForwarderId) -> list[Key]:
        return list(self._entries.get(forwarder_id, ()))

    def publish(
        self, chain: Key, before: Mapping[ForwarderId, ChainEntries], after: Mapping[ForwarderId, ChainEntries]
    ) -> None:
        for forwarder_id in before.keys() - after.keys():
            del self._entries[forwarder_id][chain]
            if not self._entries[forwarder_id]:
                del self._entries[forwarder_id]
            self.wake(forwarder_id)
        for forwarder_id, entries in after.items():
            if entries != before.get(forwarder_id):
                self._entries.setdefault(forwarder_id, {})[chain] = entries
                self.wake(forwarder_id)

    def wake(self, *forwarder_ids: ForwarderId) -> None:
        """End the waits for these forwarders, or else for all."""
        for forwarder_id in forwarder_ids or list(self._changed):
            if changed := self._changed.pop(forwarder_id, None):
                changed.set()

    def changed(self, forwarder_id: ForwarderId) -> asyncio.Event:
        """Set when its table may next have changed."""
        return self._changed.setdefault(forwarder_id, asyncio.Event())

    def offer(
        self, forwarder_id: ForwarderId, pod: str, traffic: Traffic, function: tuple[str, ...] | None
    ) -> TableVersion:
        chain_entries = dict(sorted(self._entries.get(forwarder_id, {}).items()))
        body = json.dumps(
            table(traffic, chain_entries.values(), function), default=_fields, separators=(",", ":")
        ).encode()
        offer = TableVersion(hashlib.sha256(body).hexdigest()[:16], body, chain_entries)
        self._reports.setdefault(pod, _Report()).offered = offer
        return offer

    def acknowledge(self, forwarder_id: ForwarderId, pod: str, version: str, problem: str) -> None:
        """Take a forwarder's word on the table that it was last offered."""
        report = self._reports.setdefault(pod, _Report())
        before, problem_is_news, report.problem = report.programmed, problem != report.problem, problem
        if report.offered and report.offered.version == version:
            report.programmed = report.offered.chain_entries
        for chain in self.chains_at(forwarder_id):
            if problem_is_news or report.programmed.get(chain) is not before.get(chain):
                self._on_report(chain)

    def forget(self, pod: str) -> None:
        self._reports.pop(pod, None)

    def problem(self, pod: str) -> str:
        return self._reports[pod].problem if pod in self._reports else ""

    def programmed(self, pod: str, chain: Key) -> tuple[ResolvedPath, ...]:
        """The one that it sends packets by comes first."""
        entries = self._reports[pod].programmed.get(chain) if pod in self._reports else None
        return entries.resolved_paths if entries else ()
