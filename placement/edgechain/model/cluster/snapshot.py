"""The objects that a plan starts from, whether they were read from files or from a cluster."""

from collections import Counter
from dataclasses import dataclass, field, replace

from edgechain.api.chain import ServiceChain, ServiceChainStatus
from edgechain.api.fields import Key, Metadata
from edgechain.api.function import NetworkFunction
from edgechain.api.network import EdgeNetwork
from edgechain.model.cluster.admission import ResourceQuota
from edgechain.model.cluster.environment import ClusterObject, ObjectKey
from edgechain.model.cluster.nodes import Node
from edgechain.model.cluster.profile import Pod


@dataclass(frozen=True, slots=True)
class Invalid:
    """A resource that the API server stored but that fails edgechain's own checks. Whatever needs it is refused."""

    metadata: Metadata
    problem: str
    status: ServiceChainStatus = field(default_factory=ServiceChainStatus)
    """Its conditions and, so that what a chain has running is not lost, its placements."""


@dataclass(slots=True)
class Snapshot:
    """All the objects that planning reads, at one moment."""

    networks: dict[str, EdgeNetwork | Invalid] = field(default_factory=dict)
    functions: dict[Key, NetworkFunction | Invalid] = field(default_factory=dict)
    chains: dict[Key, ServiceChain | Invalid] = field(default_factory=dict)
    """In order of arrival."""
    nodes: dict[str, Node] = field(default_factory=dict)
    pods: dict[Key, Pod] = field(default_factory=dict)
    priorities: dict[str, int] = field(default_factory=dict)
    """The value of each PriorityClass."""
    non_preempting: set[str] = field(default_factory=set)
    """The PriorityClasses with `preemptionPolicy: Never`."""
    objects: dict[ObjectKey, ClusterObject] = field(default_factory=dict)
    """RuntimeClasses, quotas, volumes, devices and the like."""


def without_known_use(snapshot: Snapshot) -> dict[ObjectKey, ClusterObject]:
    """Its objects, where each quota's use is only that of the pods that the snapshot lacks.

    Files often have a quota's status without the pods behind it.
    """
    objects = dict(snapshot.objects)
    for key, quota in snapshot.objects.items():
        if isinstance(quota, ResourceQuota) and quota.used:
            unknown = Counter(quota.used)
            for pod in snapshot.pods.values():
                if pod.namespace == key[1] and quota.covers(pod.profile):
                    unknown.subtract(dict(pod.profile.quota_use))
            objects[key] = replace(quota, used=dict(+unknown))
    return objects
