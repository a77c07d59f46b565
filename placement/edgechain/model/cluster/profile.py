"""What a pod means to the pods that come after it: its labels, ports, claims and share of its namespace's quotas."""

from dataclasses import dataclass
from functools import lru_cache
from typing import NamedTuple

from edgechain.api.rules import fields_of, items_of
from edgechain.model.cluster import affinity
from edgechain.model.cluster.affinity import AffinityTerm, Labels
from edgechain.model.cluster.pods import Manifest, Requests, all_containers, lasting_containers, pod_limits

_ANY_ADDRESS = "0.0.0.0"


class HostPort(NamedTuple):
    """A port of the node that a pod listens on."""

    port: int
    protocol: str
    address: str

    def conflicts(self, other: "HostPort") -> bool:
        return self == other or (self[:2] == other[:2] and _ANY_ADDRESS in (self.address, other.address))


class PodProfile(NamedTuple):
    """The parts of a pod that admission and kube-scheduler hold other pods against."""

    namespace: str = ""
    labels: frozenset[tuple[str, str]] = frozenset()
    host_ports: frozenset[HostPort] = frozenset()
    anti_affinity: frozenset[AffinityTerm] = frozenset()
    claims: frozenset[str] = frozenset()
    """The PersistentVolumeClaims that it mounts."""
    quota_use: frozenset[tuple[str, int]] = frozenset()
    """By the names that a ResourceQuota uses, such as `requests.cpu`."""
    scopes: frozenset[str] = frozenset()
    """The quota scopes that it is in, apart from that of its priority class."""
    priority_class: str = ""
    function: str = ""
    """The NetworkFunction, if it is an instance that edgechain has booked."""


@dataclass(frozen=True, slots=True)
class Pod:
    """A pod that is bound to a node and has not finished."""

    namespace: str
    name: str
    node: str
    requests: Requests
    instance: str | None = None
    """The instance that its labels say it belongs to. The fields after `profile` are of such pods only."""
    profile: PodProfile = PodProfile()  # noqa: RUF009
    is_managed: bool = False
    """Whether it belongs to that instance's Deployment, and so goes when the instance does."""
    is_terminating: bool = False
    is_ready: bool = False


def claims_of(spec: Manifest) -> frozenset[str]:
    """A template's volumes are the API server's to check, so they may have any shape."""
    names = (
        fields_of(fields_of(one).get("persistentVolumeClaim")).get("claimName") for one in items_of(spec.get("volumes"))
    )
    return frozenset(name for name in names if isinstance(name, str))


def _host_ports(spec: Manifest) -> frozenset[HostPort]:
    """On the host's network, each port of a container is a host port."""
    return frozenset(
        HostPort(number, port.get("protocol") or "TCP", port.get("hostIP") or _ANY_ADDRESS)
        for container in lasting_containers(spec)
        for port in container.get("ports") or ()
        if (number := port.get("hostPort") or (spec.get("hostNetwork") and port.get("containerPort")))
    )


def _scopes(spec: Manifest) -> frozenset[str]:
    sides = (side for one in (spec, *all_containers(spec)) for side in (one.get("resources") or {}).values())
    asks = any("cpu" in side or "memory" in side for side in sides if side)
    ends = spec.get("activeDeadlineSeconds") is not None
    return frozenset(("NotBestEffort" if asks else "BestEffort", "Terminating" if ends else "NotTerminating"))


@lru_cache(maxsize=4096)
def _interned(profile: PodProfile) -> PodProfile:
    """The replicas of a workload share one object."""
    return profile


def profile_of(namespace: str, labels: Labels, spec: Manifest, requests: Requests, function: str = "") -> PodProfile:
    use = {f"requests.{name}": amount for name, amount in requests.items() if name != "pods"}
    use |= {f"limits.{name}": amount for name, amount in pod_limits(spec).items()}
    profile = PodProfile(
        namespace,
        frozenset(labels.items()),
        _host_ports(spec),
        frozenset(affinity.required(spec, "podAntiAffinity", namespace, labels)),
        claims_of(spec),
        frozenset((*use.items(), ("pods", 1))),
        _scopes(spec),
        spec.get("priorityClassName") or "",
        function,
    )
    return _interned(profile)
