"""Keeps each chain's packets on a course, and changes that only for one that every forwarder has programmed.

Everything here follows from stored status and pods, so a new leader starts from those, and learns the rest as the
forwarders call.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from edgechain.api.chain import PlacementRecord, ServiceChain
from edgechain.api.conditions import READY
from edgechain.api.fields import Key, Metadata
from edgechain.api.traffic import GatewayStatus, Router, TunnelEnd
from edgechain.model.cluster.snapshot import Invalid
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import Endpoint, PodView
from edgechain_operator.traffic.gateway_index import Networks
from edgechain_operator.traffic.service_path import Course, NoCourseError, Station, Stop, course_of
from edgechain_operator.traffic.table_sync import Exchange
from edgechain_operator.traffic.tables import Section, Wiring, sections
from edgechain_operator.traffic.vnis import Vnis


def _essence(record: PlacementRecord) -> object:
    """What a course follows from. A record is also rewritten for its rate or latency."""
    return record.network, record.traffic, record.routes, [(f.name, f.instance) for f in record.functions]


class _Way(NamedTuple):
    record: PlacementRecord
    course: Course

    def is_like(self, other: "_Way") -> bool:
        return self.course == other.course and _essence(self.record) == _essence(other.record)


@dataclass(slots=True)
class _Steered:
    ways: list[_Way] = field(default_factory=list)
    """The first carries the packets."""
    wirings: list[Wiring] = field(default_factory=list)
    """Of each."""
    sections: Mapping[Station, Section] = field(default_factory=dict)
    presumed: Wiring | None = None
    """What the last leader had found programmed."""


class Steering:
    def __init__(self, cache: Cache, namespace: str) -> None:
        self.listeners: list[Callable[[Key], None]] = []
        """Called with a chain whose course, or what is programmed of it, may have changed."""
        self.networks = Networks(cache, namespace)
        self.exchange = Exchange(self._update)
        self.is_leading = False
        self._cache, self._vnis = cache, Vnis()
        self._chains: dict[Key, _Steered] = {}
        cache.chains.listeners.append(self._on_chain)
        cache.pods.listeners.append(self._on_pod)
        self.networks.listeners.append(self._on_network)

    def start(self) -> None:
        self.is_leading = True
        for chain in sorted(self._cache.chains.items.values(), key=lambda chain: chain.metadata.creation_timestamp):
            key = chain.metadata.key
            self._update(key)
            was_ready = any((c.type, c.status) == (READY, "True") for c in chain.status.conditions)
            if was_ready and key in self._chains:
                self._chains[key].presumed = self._chains[key].wirings[0]

    def stop(self) -> None:
        self.is_leading = False
        self.exchange.wake()
        self.exchange, self._vnis, self._chains = Exchange(self._update), Vnis(), {}

    def gateways(self, key: Key, record: PlacementRecord) -> Iterator[tuple[Station, GatewayStatus]]:
        """Those that a placement's packets pass."""
        wiring = self._wiring(key, record)
        for station in wiring.course.stations if wiring else ():
            if found := self.networks.gateway(station):
                yield station, found[1]

    def obstacle(self, chain: Metadata, record: PlacementRecord) -> str:
        """Why a placement could not carry its packets, even with all its pods ready. Empty if it could."""
        if not record.traffic:
            return ""
        if not (wiring := self._wiring(chain.key, record)):
            try:
                self._course(chain, record)
            except NoCourseError as error:
                return str(error)
            return "its forwarders have not been given it yet"
        return self._unprepared(chain.key, wiring)

    def has_switched(self, key: Key, record: PlacementRecord) -> bool:
        """Whether no packet will be sent any other way than this placement's."""
        if not (wiring := self._wiring(key, record)):
            return not record.traffic
        return wiring is self._chains[key].wirings[0] and self._is_used(key, wiring)

    def ends(self, key: Key) -> tuple[TunnelEnd | None, TunnelEnd | None]:
        """Where routers reach the course in use: its entry, and its exit."""
        if key not in self._chains:
            return None, None
        course = self._chains[key].ways[0].course
        return self._end(course.entry, course.entry_router), self._end(course.exit, course.exit_router)

    def _end(self, stop: Stop, router: Router | None) -> TunnelEnd | None:
        traffic, gateway = self.networks.gateway(stop.station) or (None, None)
        if not (router and traffic and gateway and gateway.address):
            return None
        return TunnelEnd(site=gateway.site, address=gateway.address, port=traffic.port, vni=router.vni)

    def _wiring(self, key: Key, record: PlacementRecord) -> Wiring | None:
        steered = self._chains.get(key) if record.traffic else None
        pairs = zip(steered.ways, steered.wirings, strict=True) if steered else ()
        return next((wiring for way, wiring in pairs if _essence(way.record) == _essence(record)), None)

    def _unprepared(self, key: Key, wiring: Wiring) -> str:
        is_presumed = key in self._chains and wiring == self._chains[key].presumed
        for station in wiring.course.stations:
            pod = wiring.pods.get(station)
            if not pod or not pod.containers:
                return f"{station[1]} has no pod that is ready"
            if problem := self.exchange.problem(pod.uid):
                return f"the forwarder of {station[1]} says: {problem}"
            if not is_presumed and wiring not in self.exchange.programmed(pod.uid, key):
                return f"the forwarder of {station[1]} has not confirmed its table"
        return ""

    def _is_used(self, key: Key, wiring: Wiring) -> bool:
        return all(self.exchange.programmed(pod.uid, key)[:1] == (wiring,) for pod in wiring.pods.values())

    def _course(self, chain: Metadata, record: PlacementRecord) -> Course:
        return course_of(chain, record, *self.networks.steering(record.network or ""))

    def _wire(self, course: Course) -> Wiring:
        pods = {station: self._endpoint(station) for station in course.stations}
        return Wiring(course, {station: pod for station, pod in pods.items() if pod})

    def _endpoint(self, station: Station) -> Endpoint | None:
        """While a gateway is replaced there are two, and the newer takes over once it is ready."""
        endpoints = filter(None, (pod.endpoint for pod in self._cache.pods_of[station].values()))
        return max(endpoints, key=lambda pod: (bool(pod.containers), pod.created, pod.uid), default=None)

    def _ways(self, chain: ServiceChain | Invalid, before: list[_Way]) -> list[_Way]:
        """The way to carry the packets, and then those to stand by."""
        key, recorded = chain.metadata.key, []
        for record in (chain.status.placement, chain.status.previous_placement):
            try:
                recorded += [_Way(record, self._course(chain.metadata, record))] if record and record.traffic else []
            except NoCourseError:
                continue
        if not recorded:
            return []
        # A course also changes when a site on the route gains a gateway, and then no record has the one that it leaves.
        viable = [way for way in before if any(self._is_as_good(way, other) for other in recorded)]
        wanted = recorded[0]
        used = before[0] if before and before[0] in viable else recorded[-1]
        if used.course == wanted.course or not self._unprepared(key, self._wire(wanted.course)):
            used = wanted
        is_settled = used is wanted and self._is_used(key, self._wire(used.course))
        ways = (used, *recorded, *(() if is_settled else viable))
        return [way for index, way in enumerate(ways) if not any(map(way.is_like, ways[:index]))]

    def _is_as_good(self, old: _Way, new: _Way) -> bool:
        terms = [(way.course.grant, way.course.entry_router, way.course.exit_router) for way in (old, new)]
        if _essence(old.record) != _essence(new.record) or terms[0] != terms[1]:
            return False
        lost = set(old.course.stations) - set(new.course.stations)
        return all(self.networks.gateway(station) for station in lost)

    def _update(self, key: Key) -> None:
        chain, steered = self._cache.chains.items.get(key), self._chains.get(key) or _Steered()
        steered.ways = self._ways(chain, steered.ways) if chain and self.is_leading else []
        if not steered.ways and key not in self._chains:
            return
        wirings = [self._wire(way.course) for way in steered.ways]
        if wirings != steered.wirings:
            vnis = self._vnis.assign(key, (stop for wiring in wirings for stop in wiring.course.stops))
            after = sections(chain.metadata, wirings, vnis) if chain else {}
            self.exchange.publish(key, steered.sections, after)
            steered.wirings, steered.sections = wirings, after
        self._chains[key] = steered
        if not wirings:
            del self._chains[key]
        for listener in self.listeners:
            listener(key)

    def _on_chain(self, key: Key, old: ServiceChain | Invalid | None, new: ServiceChain | Invalid | None) -> None:
        if old and new and old.metadata.uid != new.metadata.uid and key in self._chains:
            self._chains[key].ways = []
        self._update(key)
        for station in self._cache.users.groups(key, old, new):
            self.exchange.wake(station)  # a sidecar may be waiting to hear which network it serves

    def _on_pod(self, key: Key, old: PodView | None, new: PodView | None) -> None:
        before, after = old and old.endpoint, new and new.endpoint
        if before == after:
            return
        if before and (not after or after.uid != before.uid):
            self.exchange.forget(before.uid)
        for station in self._cache.pods_of.groups(key, old, new):
            self.exchange.wake(station)
            for chain in self.exchange.chains_at(station):
                self._update(chain)

    def _on_network(self) -> None:
        for key in list(self._cache.chains.items):
            self._update(key)
        self.exchange.wake()
