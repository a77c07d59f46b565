"""What each station should have programmed, and what each pod's forwarder says that it has."""

import asyncio
import dataclasses
import hashlib
import json
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

from edgechain.api.fields import Key
from edgechain.api.traffic import Traffic
from edgechain_operator.traffic.service_path import Station
from edgechain_operator.traffic.tables import Section, Wiring, table


@dataclass(frozen=True, slots=True)
class Offer:
    """A table as it is sent. Its version is its digest, so another leader does not send it again."""

    version: str
    body: bytes
    sections: Mapping[Key, Section]


@dataclass(slots=True)
class _Report:
    offered: Offer | None = None
    programmed: Mapping[Key, Section] = field(default_factory=dict)
    problem: str = ""


def _fields(part: object) -> dict[str, object]:
    assert dataclasses.is_dataclass(part)
    return {field.name: getattr(part, field.name) for field in dataclasses.fields(part)}


class Exchange:
    def __init__(self, on_report: Callable[[Key], None]) -> None:
        """`on_report` is called with each chain of which a forwarder has said something new."""
        self._on_report = on_report
        self._sections: dict[Station, dict[Key, Section]] = {}
        self._reports: dict[str, _Report] = {}
        """By the pod's UID."""
        self._news: dict[Station, asyncio.Event] = {}

    def chains_at(self, station: Station) -> list[Key]:
        return list(self._sections.get(station, ()))

    def publish(self, chain: Key, before: Mapping[Station, Section], after: Mapping[Station, Section]) -> None:
        for station in before.keys() - after.keys():
            del self._sections[station][chain]
            if not self._sections[station]:
                del self._sections[station]
            self.wake(station)
        for station, section in after.items():
            if section != before.get(station):
                self._sections.setdefault(station, {})[chain] = section
                self.wake(station)

    def wake(self, *stations: Station) -> None:
        """End the waits for these stations, or else for all."""
        for station in stations or list(self._news):
            if news := self._news.pop(station, None):
                news.set()

    def news(self, station: Station) -> asyncio.Event:
        """Set when its table may next have changed."""
        return self._news.setdefault(station, asyncio.Event())

    def offer(self, station: Station, pod: str, traffic: Traffic, function: tuple[str, ...] | None) -> Offer:
        sections = dict(sorted(self._sections.get(station, {}).items()))
        body = json.dumps(table(traffic, sections.values(), function), default=_fields, separators=(",", ":")).encode()
        offer = Offer(hashlib.sha256(body).hexdigest()[:16], body, sections)
        self._reports.setdefault(pod, _Report()).offered = offer
        return offer

    def acknowledge(self, station: Station, pod: str, version: str, problem: str) -> None:
        """Take a forwarder's word on the table that it was last offered."""
        report = self._reports.setdefault(pod, _Report())
        before, problem_is_news, report.problem = report.programmed, problem != report.problem, problem
        if report.offered and report.offered.version == version:
            report.programmed = report.offered.sections
        for chain in self.chains_at(station):
            if problem_is_news or report.programmed.get(chain) is not before.get(chain):
                self._on_report(chain)

    def forget(self, pod: str) -> None:
        self._reports.pop(pod, None)

    def problem(self, pod: str) -> str:
        return self._reports[pod].problem if pod in self._reports else ""

    def programmed(self, pod: str, chain: Key) -> tuple[Wiring, ...]:
        """The one that it sends packets by comes first."""
        section = self._reports[pod].programmed.get(chain) if pod in self._reports else None
        return section.wirings if section else ()
