"""What the cache keeps of the built-in kinds: a few fields each, so that most changes are no change."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace

from edgechain.api import labels
from edgechain.api.conditions import ReadyReason
from edgechain.inputs import environment
from edgechain.inputs.objects import may_preempt, read_node, read_pod, read_priority
from edgechain.model.cluster.admission import ResourceQuota
from edgechain.model.cluster.environment import ClusterObject
from edgechain.model.cluster.nodes import Node
from edgechain.model.cluster.profile import Pod
from edgechain_operator.cache.forwarder_pod import ForwarderPod, view_forwarder_pod
from edgechain_operator.kube.client import Object, unix_time

_STARTING = ("ContainerCreating", "PodInitializing")
_REJECTED = re.compile(
    "UnexpectedAdmissionError|OutOf.+|Node(Affinity|Ports|Shutdown)|(TopologyAffinity|SMTAlignment)Error"
    "|Evicted|SysctlForbidden|AppArmor|PodOSNotSupported"
)
"""The reasons with which a kubelet turns a pod away."""
_NO_SANDBOX = "its volumes or its network are not set up"
_CLAIM = re.compile("persistentvolumeclaim|resourceclaim", re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class NotReadyCause:
    """Why an instance does not run."""

    reason: ReadyReason
    message: str


def condition_of(manifest: Object, type_: str) -> Object:
    return next((c for c in manifest.get("status", {}).get("conditions") or () if c["type"] == type_), {})


@dataclass(frozen=True, slots=True)
class NodeView:
    """A cached Node."""

    node: Node
    is_down: bool


def view_node(manifest: Object) -> NodeView:
    node = read_node(manifest)
    return NodeView(node, node != node.recovered())


def view_environment(kind: str, manifest: Object) -> ClusterObject | None:
    """A quota's own count is left out. The planner counts the pods, and those that are yet to come."""
    record = environment.KINDS[kind].read(manifest)
    return replace(record, used={}) if isinstance(record, ResourceQuota) else record


@dataclass(frozen=True, slots=True)
class PriorityView:
    """A cached PriorityClass."""

    value: int
    preempts: bool


def view_priority(manifest: Object) -> PriorityView:
    return PriorityView(read_priority(manifest), may_preempt(manifest))


@dataclass(frozen=True, slots=True)
class PodView:
    """A cached Pod: what it takes from its node and, for one of edgechain's, how it is doing."""

    load: Pod | None
    """What it takes from its node, if anything."""
    instance: str | None = None
    """None once it is being deleted. The fields below are of instances' pods only, and of gateways' while they run."""
    ready: bool = False
    not_ready: NotReadyCause | None = None
    refused_by_node: bool = False
    """Whether the trouble is one that another node might not have."""
    pending: str = ""
    """What it is waiting for, if it is Pending and has no trouble to show."""
    uid: str = ""
    created: float = 0
    forwarder: ForwarderPod | None = None
    forwarder_name: str = ""
    """Its instance, or else the gateway that its instance is a replica of."""
    template_hash: str = ""
    is_owned: bool = True
    addresses: tuple[str, ...] = ()
    """Its IPs, while it is ready."""

    @property
    def lacks_sandbox(self) -> bool:
        """Whether its node has yet to set up its network or its volumes."""
        return self.pending == _NO_SANDBOX

    @property
    def is_departing(self) -> bool:
        """Whether it is an instance's, is being deleted, and still takes room."""
        return bool(self.load and self.load.instance and not self.instance)


def view_pod(manifest: Object) -> PodView | None:
    metadata, load = manifest["metadata"], read_pod(manifest)
    instance = metadata.get("labels", {}).get(labels.INSTANCE)
    is_leaving = "deletionTimestamp" in metadata
    if not instance or (is_leaving and labels.GATEWAY not in metadata["labels"]):
        return PodView(load) if load else None
    view = PodView(
        load,
        None if is_leaving else instance,
        uid=metadata["uid"],
        created=unix_time(metadata["creationTimestamp"]),
        forwarder=view_forwarder_pod(manifest),
        forwarder_name=metadata["labels"].get(labels.REPLICA_OF, instance),
        template_hash=metadata["labels"].get(labels.TEMPLATE_HASH, ""),
        is_owned=bool(metadata.get("ownerReferences")),
    )
    if is_leaving:
        return view  # a gateway forwards on until another pod has taken over
    if condition_of(manifest, "Ready").get("status") == "True" and manifest["status"].get("phase") != "Failed":
        return replace(view, ready=True, addresses=tuple(ip["ip"] for ip in manifest["status"].get("podIPs", ())))
    not_ready = _pod_cause(manifest)
    pending = "" if not_ready else _pending(manifest)
    return replace(view, not_ready=not_ready, refused_by_node=_is_refused_by_node(manifest), pending=pending)


def _waiting(manifest: Object) -> Iterator[tuple[str, Object]]:
    """Each container that waits, and its state."""
    status = manifest.get("status", {})
    for container in status.get("initContainerStatuses", []) + status.get("containerStatuses", []):
        if waiting := container.get("state", {}).get("waiting"):
            yield container["name"], waiting


def _pod_cause(manifest: Object) -> NotReadyCause | None:
    status, scheduled = manifest.get("status", {}), condition_of(manifest, "PodScheduled")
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
    status, scheduled = manifest.get("status", {}), condition_of(manifest, "PodScheduled")
    if status.get("phase") == "Failed":
        return bool(_REJECTED.fullmatch(status.get("reason", "")))
    # A claim that is missing or unbound is so on every node.
    return scheduled.get("reason") == "Unschedulable" and not _CLAIM.search(scheduled.get("message", ""))


def _pending(manifest: Object) -> str:
    if manifest.get("status", {}).get("phase") != "Pending":
        return ""
    if not manifest["spec"].get("nodeName"):
        return "no scheduler has taken it up"
    if condition_of(manifest, "PodReadyToStartContainers").get("status") == "False":
        return _NO_SANDBOX
    states = (f"{name} is in {waiting['reason']}" for name, waiting in _waiting(manifest) if "reason" in waiting)
    return next(states, "the kubelet has not started it")
