"""Sums up the forwarders' reports, by chain. A tenant controls its sidecars, so their word counts for little."""

import time
from collections.abc import Callable
from dataclasses import dataclass, field

from edgechain.api.chain import ServiceChain
from edgechain.api.fields import Key
from edgechain.model.cluster.snapshot import Invalid
from edgechain_forwarder.report import Counter, Probes, Report
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import PodView
from edgechain_operator.traffic.service_path import ForwarderId
from edgechain_operator.traffic.switchover import Switchover

FRESH_FOR = 30
"""The seconds for which a report of probes says something about the present."""


@dataclass(frozen=True, slots=True)
class Probed:
    """A report of probes, and when it came."""

    probes: Probes
    at: float

    @property
    def is_fresh(self) -> bool:
        return time.monotonic() - self.at < FRESH_FOR


@dataclass(slots=True)
class Measurement:
    """What has been reported of one chain to this leader."""

    counts: dict[Counter, tuple[int, int]] = field(default_factory=dict)
    """Packets and bytes. A scrape may be reading it, so it is replaced and never changed."""
    probed: Probed | None = None

    @property
    def probes(self) -> Probes | None:
        """The latest, unless they are stale."""
        return probed.probes if (probed := self.probed) and probed.is_fresh else None


class Measurements:
    """The counts and the probes of each steered chain, and the probes of links."""

    def __init__(self, cache: Cache, switchover: Switchover) -> None:
        self.listeners: list[Callable[[Key], None]] = []
        """Called with a chain whose probes have been reported."""
        self.chains: dict[Key, Measurement] = {}
        self._cache, self._switchover = cache, switchover
        self._batches: dict[str, str] = {}
        self._links: dict[str, dict[str, Probed]] = {}
        """Both are by the UID of the pod that has reported."""

    def clear(self) -> None:
        self.chains, self._batches, self._links = {}, {}, {}

    def link(self, pod: str, name: str) -> Probes | None:
        probed = self._links.get(pod, {}).get(name)
        return probed.probes if probed and probed.is_fresh else None

    def accept(self, forwarder_id: ForwarderId, pod: str, report: Report) -> None:
        is_gateway = bool(self._switchover.gateway_index.gateway(forwarder_id))
        if self._batches.get(pod) != report.batch:
            self._batches[pod] = report.batch
            for name, counts in report.counts.items():
                if is_gateway and key_of(name) in self._cache.chains.items:
                    self._count(key_of(name), counts)
                elif key_of(name) in self._cache.chains_by_instance[forwarder_id] and Counter.FUNCTION_DOWN in counts:
                    self._count(key_of(name), {Counter.FUNCTION_DOWN: counts[Counter.FUNCTION_DOWN]})
        if is_gateway:
            self._take_probes(pod, {name: Probed(p, time.monotonic()) for name, p in report.probes.items() if p.sent})

    def _count(self, chain: Key, counts: dict[Counter, tuple[int, int]]) -> None:
        own = self.chains.setdefault(chain, Measurement())
        sums = dict(own.counts)
        for counter, (packets, size) in counts.items():
            had = sums.get(counter, (0, 0))
            sums[counter] = had[0] + packets, had[1] + size
        own.counts = sums

    def _take_probes(self, pod: str, probes: dict[str, Probed]) -> None:
        """While a gateway is replaced both pods probe, and the one that counts is the one that gets the packets."""
        self._links[pod] = {name: probed for name, probed in probes.items() if "/" not in name}
        for name, probed in probes.items():
            _, path = self._switchover.in_use(key := key_of(name)) or (None, None)
            if path and (entry := path.pods.get(path.service_path.entry.forwarder_id)) and entry.uid == pod:
                self.chains.setdefault(key, Measurement()).probed = probed
                for listener in self.listeners:
                    listener(key)

    def on_chain(self, key: Key, old: ServiceChain | Invalid | None, new: ServiceChain | Invalid | None) -> None:
        if not old or not new or old.metadata.uid != new.metadata.uid:
            self.chains.pop(key, None)

    def on_pod(self, _: Key, old: PodView | None, new: PodView | None) -> None:
        if old and old.forwarder and not (new and new.forwarder and new.uid == old.uid):
            self._batches.pop(old.uid, None)
            self._links.pop(old.uid, None)


def key_of(name: str) -> Key:
    """Of a chain, as forwarders name it."""
    namespace, _, chain = name.partition("/")
    return namespace, chain
