"""What the cache keeps of the built-in kinds: a few fields each, so that most changes are no change."""

import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from edgechain.api import labels
from edgechain.api.conditions import ReadyReason
from edgechain.inputs.objects import may_preempt, read_node, read_pod, read_priority
from edgechain.model.cluster.nodes import Node
from edgechain.model.cluster.pods import Pod
from edgechain.model.traffic import pod_templates
from edgechain.planning.state.node_exceptions import OUTAGE_TAINTS
from edgechain_operator.kube.client import Object, unix_time

DIGEST = f"{labels.PREFIX}digest"
"""On a Deployment: of the spec that we wrote."""
GENERATION = f"{labels.PREFIX}generation"
"""On a Deployment: the generation that our write gave it. Any other means that someone has edited it since."""
RESTARTED_AT = "kubectl.kubernetes.io/restartedAt"

_STARTING = ("ContainerCreating", "PodInitializing")
_REJECTED = re.compile(
    "UnexpectedAdmissionError|OutOf.+|Node(Affinity|Ports|Shutdown)|(TopologyAffinity|SMTAlignment)Error"
    "|Evicted|SysctlForbidden|AppArmor|PodOSNotSupported"
)
"""The reasons with which a kubelet turns a pod away."""
_CLAIM = re.compile("persistentvolumeclaim|resourceclaim", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class NotReadyCause:
    """Why an instance does not run."""

    reason: ReadyReason
    message: str


def _condition(manifest: Object, type_: str) -> Object:
    return next((c for c in manifest.get("status", {}).get("conditions") or () if c["type"] == type_), {})


@dataclass(frozen=True, slots=True)
class NodeView:
    """A cached Node, with the time since which it has not been Ready."""

    node: Node
    down_since: float | None
    """None for a node that is up, and infinite for one that is down and does not say since when."""


def view_node(manifest: Object) -> NodeView:
    node = read_node(manifest)
    taints = [taint for taint in manifest.get("spec", {}).get("taints") or () if taint["key"] in OUTAGE_TAINTS]
    if node.ready and not taints:
        return NodeView(node, None)
    stamps = [taint.get("timeAdded") for taint in taints]
    stamps += [] if node.ready else [_condition(manifest, "Ready").get("lastTransitionTime")]
    return NodeView(node, min(map(unix_time, filter(None, stamps)), default=math.inf))


@dataclass(frozen=True, slots=True)
class PriorityView:
    """A cached PriorityClass."""

    value: int
    preempts: bool


def view_priority(manifest: Object) -> PriorityView:
    return PriorityView(read_priority(manifest), may_preempt(manifest))


@dataclass(frozen=True, slots=True)
class ForwarderPod:
    """A pod that has a forwarder."""

    uid: str
    created: float
    address: str | None
    containers: tuple[str, ...]
    """Their IDs, if all are ready. That is the kubelet's last word, so it holds while the node is cut off."""


def _forwarder_pod(manifest: Object) -> ForwarderPod | None:
    metadata, status = manifest["metadata"], manifest.get("status", {})
    if pod_templates.OPERATOR not in metadata.get("annotations", {}) or status.get("phase") in ("Succeeded", "Failed"):
        return None
    address = next((ip["ip"] for ip in status.get("podIPs", ()) if "." in ip["ip"]), None)
    found = status.get("containerStatuses", [])
    is_ready = address and all(container.get("ready") for container in found)
    containers = tuple(container.get("containerID", "").rpartition("/")[2] for container in found) if is_ready else ()
    return ForwarderPod(metadata["uid"], unix_time(metadata["creationTimestamp"]), address, containers)


@dataclass(frozen=True, slots=True)
class PodView:
    """A cached Pod: what it takes from its node and, for one of edgechain's, how it is doing."""

    load: Pod | None
    """What it takes from its node, if anything."""
    instance: str | None = None
    """None once it is being deleted. The fields below are of instances' pods only."""
    ready: bool = False
    not_ready: NotReadyCause | None = None
    refused_by_node: bool = False
    """Whether the trouble is one that another node might not have."""
    pending: str = ""
    """What it is waiting for, if it is Pending and has no trouble to show."""
    uid: str = ""
    created: float = 0
    forwarder: ForwarderPod | None = None

    @property
    def is_departing(self) -> bool:
        """Whether it is an instance's, is being deleted, and still takes room."""
        return bool(self.load and self.load.instance and not self.instance)


def view_pod(manifest: Object) -> PodView | None:
    metadata, load = manifest["metadata"], read_pod(manifest)
    instance = metadata.get("labels", {}).get(labels.INSTANCE)
    if not instance or "deletionTimestamp" in metadata:
        return PodView(load) if load else None
    has_failed = manifest.get("status", {}).get("phase") == "Failed"
    if _condition(manifest, "Ready").get("status") == "True" and not has_failed:
        return PodView(load, instance, ready=True, forwarder=_forwarder_pod(manifest))
    not_ready = _pod_cause(manifest)
    return PodView(
        load,
        instance,
        not_ready=not_ready,
        refused_by_node=_is_refused_by_node(manifest),
        pending="" if not_ready else _pending(manifest),
        uid=metadata["uid"],
        created=unix_time(metadata["creationTimestamp"]),
        forwarder=_forwarder_pod(manifest),
    )


def _waiting(manifest: Object) -> Iterator[tuple[str, Object]]:
    """Each container that waits, and its state."""
    status = manifest.get("status", {})
    for container in status.get("initContainerStatuses", []) + status.get("containerStatuses", []):
        if waiting := container.get("state", {}).get("waiting"):
            yield container["name"], waiting


def _pod_cause(manifest: Object) -> NotReadyCause | None:
    status, scheduled = manifest.get("status", {}), _condition(manifest, "PodScheduled")
    if status.get("phase") == "Failed":
        cause = f"{status.get('reason', 'its pod failed')}: {status.get('message', '')}"
        return NotReadyCause(ReadyReason.POD_FAILED, cause.removesuffix(": "))
    if scheduled.get("status") == "False":
        return NotReadyCause(ReadyReason.POD_UNSCHEDULABLE, scheduled.get("message", ""))
    for name, waiting in _waiting(manifest):
        if waiting.get("reason") not in (None, *_STARTING):
            cause = f"{name} is in {waiting['reason']}: {waiting.get('message', '')}"
            return NotReadyCause(ReadyReason.CONTAINER_FAILING, cause.removesuffix(": "))
    return None


def _is_refused_by_node(manifest: Object) -> bool:
    status, scheduled = manifest.get("status", {}), _condition(manifest, "PodScheduled")
    if status.get("phase") == "Failed":
        return bool(_REJECTED.fullmatch(status.get("reason", "")))
    # A claim that is missing or unbound is so on every node.
    return scheduled.get("reason") == "Unschedulable" and not _CLAIM.search(scheduled.get("message", ""))


def _pending(manifest: Object) -> str:
    if manifest.get("status", {}).get("phase") != "Pending":
        return ""
    if not manifest["spec"].get("nodeName"):
        return "no scheduler has taken it up"
    if _condition(manifest, "PodReadyToStartContainers").get("status") == "False":
        return "its volumes or its network are not set up"
    states = (f"{name} is in {waiting['reason']}" for name, waiting in _waiting(manifest) if "reason" in waiting)
    return next(states, "the kubelet has not started it")


@dataclass(frozen=True, slots=True)
class Workload:
    """One of an instance's objects."""

    uid: str
    owners: frozenset[str]
    """Their UIDs."""
    leaving: bool


@dataclass(frozen=True, slots=True)
class DeploymentView(Workload):
    """A cached Deployment of an instance or a gateway."""

    generation: int
    digest: str | None
    """None if someone has edited it."""
    annotations: dict[str, str]
    restarted_at: str | None
    not_ready: NotReadyCause | None


@dataclass(frozen=True, slots=True)
class ServiceView(Workload):
    """A cached Service of an instance or a gateway."""

    spec: dict[str, Any]
    """The fields that we write."""
    address: str | None


def _workload(manifest: Object) -> tuple[str, frozenset[str], bool] | None:
    """None for an object that bears our label but is not an instance's, such as a copy that someone made."""
    metadata = manifest["metadata"]
    if metadata.get("labels", {}).get(labels.INSTANCE) != metadata["name"]:
        return None
    owners = frozenset(owner["uid"] for owner in metadata.get("ownerReferences", ()))
    return metadata["uid"], owners, "deletionTimestamp" in metadata


def view_deployment(manifest: Object) -> DeploymentView | None:
    if not (common := _workload(manifest)):
        return None
    generation, annotations = manifest["metadata"]["generation"], manifest["metadata"].get("annotations", {})
    failure = _condition(manifest, "ReplicaFailure")
    return DeploymentView(
        *common,
        generation,
        annotations.get(DIGEST) if annotations.get(GENERATION) == str(generation) else None,
        annotations,
        manifest["spec"]["template"].get("metadata", {}).get("annotations", {}).get(RESTARTED_AT),
        NotReadyCause(ReadyReason.POD_REFUSED, failure.get("message", "")) if failure.get("status") == "True" else None,
    )


def view_service(manifest: Object) -> ServiceView | None:
    if not (common := _workload(manifest)):
        return None
    spec = manifest["spec"]
    ports = [{field: value for field, value in port.items() if field != "nodePort"} for port in spec.get("ports", ())]
    ours = {field: spec[field] for field in ("type", "selector", "externalTrafficPolicy") if field in spec}
    addresses = spec.get("clusterIPs", ())
    if spec.get("type") == "LoadBalancer":
        addresses = [entry.get("ip", "") for entry in manifest["status"]["loadBalancer"].get("ingress", ())]
    return ServiceView(*common, ours | {"ports": ports}, next((ip for ip in addresses if "." in ip), None))
