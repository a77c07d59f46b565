"""Keeps each chain's packets on a service path, and changes that only for one that every forwarder has programmed.

Everything here follows from stored status and pods, so a new leader starts from those, and learns the rest as the
forwarders call.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from edgechain.api.chain import ServiceChain
from edgechain.api.conditions import READY, ReadyReason
from edgechain.api.fields import Key, Metadata
from edgechain.api.placement import PlacementRecord
from edgechain.api.traffic import GatewayStatus, TunnelEnd
from edgechain.model.cluster.snapshot import Invalid
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import NotReadyCause, PodView
from edgechain_operator.traffic.endpoints import Endpoints, lack_of_ipv6
from edgechain_operator.traffic.gateway_index import GatewayIndex
from edgechain_operator.traffic.service_path import (
    ForwarderId,
    NoServicePathError,
    ServicePath,
    service_path_of,
)
from edgechain_operator.traffic.table_sync import TableSync
from edgechain_operator.traffic.tables import ChainEntries, EntryPolicy, ResolvedPath, chain_entries, limit_of
from edgechain_operator.traffic.vnis import Vnis


def _steers_alike(one: PlacementRecord, other: PlacementRecord) -> bool:
    """Whether two records send the same packets the same way."""
    return one.traffic == other.traffic and one.same_path(other)


class _Candidate(NamedTuple):
    record: PlacementRecord
    service_path: ServicePath

    def is_like(self, other: "_Candidate") -> bool:
        return self.service_path == other.service_path and _steers_alike(self.record, other.record)


@dataclass(slots=True)
class _ChainPaths:
    candidates: list[_Candidate] = field(default_factory=list)
    """The first carries the packets."""
    resolved_paths: list[ResolvedPath] = field(default_factory=list)
    """Of each."""
    policy: EntryPolicy = field(default_factory=EntryPolicy)
    chain_entries: Mapping[ForwarderId, ChainEntries] = field(default_factory=dict)
    presumed: ResolvedPath | None = None
    """What the last leader had found programmed."""


class Switchover:
    """Moves each chain's packets from one service path to the next, make-before-break."""

    def __init__(self, cache: Cache, namespace: str) -> None:
        self.listeners: list[Callable[[Key], None]] = []
        """Called with a chain whose service path, or what is programmed of it, may have changed."""
        self.gateway_index = GatewayIndex(cache, namespace)
        self.endpoints = Endpoints(cache, self.gateway_index)
        self.table_sync, self.vnis = TableSync(self._update), Vnis()
        self.is_leading = False
        self._cache = cache
        self._chains: dict[Key, _ChainPaths] = {}

    def start(self) -> None:
        self.is_leading = True
        for chain in sorted(self._cache.chains.items.values(), key=lambda chain: chain.metadata.creation_timestamp):
            key = chain.metadata.key
            self._update(key)
            was_ready = any((c.type, c.status) == (READY, "True") for c in chain.status.conditions)
            if was_ready and key in self._chains:
                self._chains[key].presumed = self._chains[key].resolved_paths[0]

    def stop(self) -> None:
        self.is_leading = False
        self.table_sync.wake()
        self.table_sync, self.vnis, self._chains = TableSync(self._update), Vnis(), {}

    def gateways(self, key: Key, record: PlacementRecord) -> Iterator[tuple[ForwarderId, GatewayStatus]]:
        """Those that a placement's packets pass."""
        resolved = self._resolved(key, record)
        for forwarder_id in resolved.service_path.forwarder_ids if resolved else ():
            if found := self.gateway_index.gateway(forwarder_id):
                yield forwarder_id, found[1]

    def in_use(self, key: Key) -> tuple[PlacementRecord, ResolvedPath] | None:
        """The placement that a chain's packets take, and its path."""
        paths = self._chains.get(key)
        return (paths.candidates[0].record, paths.resolved_paths[0]) if paths and paths.candidates else None

    def obstacle(self, chain: Metadata, record: PlacementRecord) -> NotReadyCause | None:
        """Why a placement could not carry its packets, even with all its pods ready."""
        if not record.traffic:
            return None
        if resolved := self._resolved(chain.key, record):
            return self._obstacle(chain.key, resolved)
        try:
            self._service_path(chain, record)
        except NoServicePathError as error:
            return NotReadyCause(ReadyReason.PATH_NOT_PROGRAMMED, str(error))
        return NotReadyCause(ReadyReason.PATH_NOT_PROGRAMMED, "its forwarders have not been given it yet")

    def has_switched(self, key: Key, record: PlacementRecord) -> bool:
        """Whether no packet will be sent any other way than this placement's."""
        if not (resolved := self._resolved(key, record)):
            return not record.traffic
        return resolved is self._chains[key].resolved_paths[0] and self._is_used(key, resolved)

    def ends(self, key: Key) -> tuple[TunnelEnd | None, TunnelEnd | None]:
        """Where routers reach the service path in use: its entry, and its exit."""
        if key not in self._chains:
            return None, None
        path, end = self._chains[key].candidates[0].service_path, self.endpoints.tunnel_end
        return end(path.entry, path.entry_router), end(path.exit, path.exit_router)

    def _resolved(self, key: Key, record: PlacementRecord) -> ResolvedPath | None:
        paths = self._chains.get(key) if record.traffic else None
        pairs = zip(paths.candidates, paths.resolved_paths, strict=True) if paths else ()
        return next((resolved for candidate, resolved in pairs if _steers_alike(candidate.record, record)), None)

    def _obstacle(self, key: Key, resolved: ResolvedPath) -> NotReadyCause | None:
        if reason := self._not_programmed_reason(key, resolved):
            return NotReadyCause(ReadyReason.PATH_NOT_PROGRAMMED, reason)
        return self.endpoints.outage(resolved, self.table_sync) or lack_of_ipv6(resolved, self.table_sync)

    def _may_take_over(self, key: Key, new: ServicePath, old: ServicePath) -> bool:
        """What also stands in the old path's way is no reason to stay on that."""
        resolve, outage = self.endpoints.resolve, self.endpoints.outage
        if self._not_programmed_reason(key, resolved := resolve(new)):
            return False
        return not outage(resolved, self.table_sync) or bool(outage(resolve(old), self.table_sync))

    def _not_programmed_reason(self, key: Key, resolved: ResolvedPath) -> str:
        is_presumed = key in self._chains and resolved == self._chains[key].presumed
        for forwarder_id in resolved.service_path.forwarder_ids:
            pod = resolved.pods.get(forwarder_id)
            if not pod or not pod.containers:
                return f"{forwarder_id[1]} has no pod that is ready"
            if problem := self.table_sync.problem(pod.uid):
                return f"the forwarder of {forwarder_id[1]} says: {problem}"
            if not is_presumed and resolved not in self.table_sync.programmed(pod.uid, key):
                return f"the forwarder of {forwarder_id[1]} has not confirmed its table"
        return ""

    def _is_used(self, key: Key, resolved: ResolvedPath) -> bool:
        return all(self.table_sync.programmed(pod.uid, key)[:1] == (resolved,) for pod in resolved.pods.values())

    def _service_path(self, chain: Metadata, record: PlacementRecord) -> ServicePath:
        return service_path_of(chain, record, *self.gateway_index.steering(record.network or ""))

    def _policy(self, chain: ServiceChain | Invalid, record: PlacementRecord, resolved: ResolvedPath) -> EntryPolicy:
        rate = record.rate or (chain.spec.rate if isinstance(chain, ServiceChain) else 0)
        limit = limit_of(rate, self.gateway_index.steering(record.network or "")[0]) if rate else None
        return EntryPolicy(limit, not any(self.table_sync.is_old(pod.uid) for pod in resolved.pods.values()))

    def _candidates(self, chain: ServiceChain | Invalid, before: list[_Candidate]) -> list[_Candidate]:
        """The way to carry the packets, and then those to stand by."""
        key, recorded = chain.metadata.key, []
        for record in chain.status.placements.records:
            try:
                recorded += [_Candidate(record, self._service_path(chain.metadata, record))] if record.traffic else []
            except NoServicePathError:
                continue
        if not recorded:
            return []
        # A path also changes when a site on the route gains a gateway, and then no record has the old one.
        viable = [candidate for candidate in before if any(self._is_as_good(candidate, other) for other in recorded)]
        wanted = recorded[0]
        used = before[0] if before and before[0] in viable else recorded[-1]
        if used.service_path == wanted.service_path or self._may_take_over(key, wanted.service_path, used.service_path):
            used = wanted
        is_settled = used is wanted and self._is_used(key, self.endpoints.resolve(used.service_path))
        candidates = (used, *recorded, *(() if is_settled else viable))
        return [
            candidate
            for index, candidate in enumerate(candidates)
            if not any(map(candidate.is_like, candidates[:index]))
        ]

    def _is_as_good(self, old: _Candidate, new: _Candidate) -> bool:
        terms = [
            (candidate.service_path.grant, candidate.service_path.entry_router, candidate.service_path.exit_router)
            for candidate in (old, new)
        ]
        if not _steers_alike(old.record, new.record) or terms[0] != terms[1]:
            return False
        lost = set(old.service_path.forwarder_ids) - set(new.service_path.forwarder_ids)
        return all(self.gateway_index.gateway(forwarder_id) for forwarder_id in lost)

    def _update(self, key: Key) -> None:
        chain, paths = self._cache.chains.items.get(key), self._chains.get(key) or _ChainPaths()
        paths.candidates = self._candidates(chain, paths.candidates) if chain and self.is_leading else []
        if not paths.candidates and key not in self._chains:
            return
        resolved_paths = [self.endpoints.resolve(candidate.service_path) for candidate in paths.candidates]
        policy = (
            self._policy(chain, paths.candidates[0].record, resolved_paths[0])
            if chain and resolved_paths
            else paths.policy
        )
        if (resolved_paths, policy) != (paths.resolved_paths, paths.policy):
            vnis = self.vnis.assign(key, (hop for resolved in resolved_paths for hop in resolved.service_path.hops))
            after = chain_entries(chain.metadata, resolved_paths, vnis, policy) if chain else {}
            self.table_sync.publish(key, paths.chain_entries, after)
            paths.resolved_paths, paths.policy, paths.chain_entries = resolved_paths, policy, after
        self._chains[key] = paths
        if not resolved_paths:
            del self._chains[key]
        for listener in self.listeners:
            listener(key)

    def on_chain(self, key: Key, old: ServiceChain | Invalid | None, new: ServiceChain | Invalid | None) -> None:
        if old and new and old.metadata.uid != new.metadata.uid and key in self._chains:
            self._chains[key].candidates = []
        self._update(key)
        for forwarder_id in self._cache.chains_by_instance.groups(key, old, new):
            self.table_sync.wake(forwarder_id)  # a sidecar may be waiting to hear which network it serves

    def on_pod(self, key: Key, old: PodView | None, new: PodView | None) -> None:
        before, after = old and old.forwarder, new and new.forwarder
        if before == after:
            return
        if before and (not after or after.uid != before.uid):
            self.table_sync.forget(before.uid)
        for forwarder_id in self._cache.pods_by_instance.groups(key, old, new):
            self.table_sync.wake(forwarder_id)
            for chain in self.table_sync.chains_at(forwarder_id):
                self._update(chain)

    def on_gateways(self) -> None:
        for key in list(self._cache.chains.items):
            self._update(key)
        self.table_sync.wake()
