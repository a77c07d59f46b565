"""The objects, besides Nodes and Pods, that decide whether and where a pod can start."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from edgechain.model.cluster.admission import LimitRange, ResourceQuota, RuntimeClass
from edgechain.model.cluster.affinity import AffinityTerm
from edgechain.model.cluster.devices import DeviceClass, Devices, ResourceClaim, ResourceSlice
from edgechain.model.cluster.pods import Manifest
from edgechain.model.cluster.profile import PodProfile, claims_of


class Namespace(NamedTuple):
    """A Namespace, for the affinity terms that select it."""

    labels: Mapping[str, str]


@dataclass(frozen=True, slots=True)
class VolumeClaim:
    """A PersistentVolumeClaim. Its volume is empty until it is bound."""

    volume: str
    access_modes: frozenset[str]


class Volume(NamedTuple):
    """A PersistentVolume that only some nodes can reach."""

    terms: tuple[Manifest, ...]
    """Of a node selector."""


ObjectKey = tuple[str, str, str]
"""Kind, namespace and name."""
ClusterObject = (
    Namespace
    | RuntimeClass
    | LimitRange
    | ResourceQuota
    | VolumeClaim
    | Volume
    | DeviceClass
    | ResourceSlice
    | ResourceClaim
)


@dataclass(frozen=True, slots=True)
class PodContext:
    """The objects that one pod template depends on."""

    runtime_class: RuntimeClass | None = None
    limit_ranges: tuple[LimitRange, ...] = ()
    claims: tuple[tuple[str, VolumeClaim, Volume | None], ...] = ()


class Environment:
    """Looks those objects up. One that is not known is taken to have no objection."""

    def __init__(self, objects: Mapping[ObjectKey, ClusterObject]) -> None:
        self.devices = Devices()
        self.quotas: dict[str, list[ResourceQuota]] = {}
        """Of each namespace that has any."""
        self._objects: dict[tuple[str, str], dict[str, ClusterObject]] = defaultdict(dict)
        for key, record in objects.items():
            self.set(key, record)

    def set(self, key: ObjectKey, record: ClusterObject | None) -> set[str]:
        """Add, replace or remove an object. Returns the nodes whose devices it concerns."""
        kind, namespace, name = key
        peers = self._objects[kind, namespace]
        old = peers.pop(name, None)
        peers |= {} if record is None else {name: record}
        if kind == "ResourceQuota":
            self.quotas[namespace] = [one for _, one in sorted(peers.items()) if isinstance(one, ResourceQuota)]
            if not peers:
                del self.quotas[namespace]
        return self.devices.change(name, old, record)

    def _get(self, kind: str, namespace: str, name: str) -> ClusterObject | None:
        return self._objects.get((kind, namespace), {}).get(name)

    def context(self, namespace: str, pod: Manifest) -> PodContext:
        runtime_class = self._get("RuntimeClass", "", pod.get("runtimeClassName", ""))
        ranges = sorted(self._objects.get(("LimitRange", namespace), {}).items())
        claims = []
        for name in sorted(claims_of(pod)):
            if isinstance(claim := self._get("PersistentVolumeClaim", namespace, name), VolumeClaim):
                volume = self._get("PersistentVolume", "", claim.volume)
                claims.append((name, claim, volume if isinstance(volume, Volume) else None))
        return PodContext(
            runtime_class if isinstance(runtime_class, RuntimeClass) else None,
            tuple(one for _, one in ranges if isinstance(one, LimitRange)),
            tuple(claims),
        )

    def selects(self, term: AffinityTerm, pod: PodProfile) -> bool:
        found = self._get("Namespace", "", pod.namespace)
        labels = {
            **(found.labels if isinstance(found, Namespace) else {}),
            "kubernetes.io/metadata.name": pod.namespace,
        }
        return term.selects(pod.namespace, labels, dict(pod.labels))
