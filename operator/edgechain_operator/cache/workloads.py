"""What the cache keeps of the objects that edgechain writes: Deployments, Services, EndpointSlices and budgets."""

from dataclasses import dataclass
from typing import Any

from edgechain.api import labels
from edgechain.api.conditions import ReadyReason
from edgechain_operator.cache.transforms import NotReadyCause, condition_of
from edgechain_operator.kube.client import Object

DIGEST = f"{labels.PREFIX}digest"
"""On a Deployment: of the spec that we wrote."""
GENERATION = f"{labels.PREFIX}generation"
"""On a Deployment: the generation that our write gave it. Any other means that someone has edited it since."""
RESTARTED_AT = "kubectl.kubernetes.io/restartedAt"
_SERVICE_FIELDS = ("type", "selector", "ports", "externalTrafficPolicy", "ipFamilyPolicy")


@dataclass(frozen=True, slots=True)
class Workload:
    """The metadata of one of those objects."""

    uid: str
    owners: frozenset[str]
    """Their UIDs."""
    leaving: bool
    labels: dict[str, str]
    annotations: dict[str, str]


@dataclass(frozen=True, slots=True)
class DeploymentView(Workload):
    """A cached Deployment of an instance or a gateway."""

    generation: int
    digest: str | None
    """None if someone has edited it."""
    replicas: int
    restarted_at: str | None
    not_ready: NotReadyCause | None
    is_unclaimed: bool
    """Whether it has no owner, and its controller has yet to adopt its ReplicaSets, as after a restore."""
    image: str
    """That of its first container."""
    grace_period: int | None
    """Its pod's `terminationGracePeriodSeconds`."""


@dataclass(frozen=True, slots=True)
class SpecView(Workload):
    """A cached object whose spec is small enough to keep."""

    spec: dict[str, Any]
    """The fields that we write."""


@dataclass(frozen=True, slots=True)
class ServiceView(SpecView):
    """A cached Service of an instance, a gateway or a chain."""

    addresses: tuple[str, ...]
    """Its load balancer's, if it is of that type, and else its cluster IPs. A host name stands only for want of IPs."""


def _workload(manifest: Object) -> tuple[str, frozenset[str], bool, dict[str, str], dict[str, str]] | None:
    """None for an object that bears our labels but is not ours, such as a copy that someone made."""
    metadata = manifest["metadata"]
    found = metadata.get("labels", {})
    if metadata["name"] not in (found.get(labels.INSTANCE), found.get(labels.SERVICE)):
        return None
    owners = frozenset(owner["uid"] for owner in metadata.get("ownerReferences", ()))
    return metadata["uid"], owners, "deletionTimestamp" in metadata, found, metadata.get("annotations", {})


def view_deployment(manifest: Object) -> DeploymentView | None:
    if not (common := _workload(manifest)):
        return None
    _, owners, _, _, annotations = common
    generation, failure = manifest["metadata"]["generation"], condition_of(manifest, "ReplicaFailure")
    pod = manifest["spec"]["template"]["spec"]
    return DeploymentView(
        *common,
        generation,
        annotations.get(DIGEST) if annotations.get(GENERATION) == str(generation) else None,
        manifest["spec"].get("replicas", 1),
        manifest["spec"]["template"].get("metadata", {}).get("annotations", {}).get(RESTARTED_AT),
        NotReadyCause(ReadyReason.POD_REFUSED, failure.get("message", "")) if failure.get("status") == "True" else None,
        not owners and not manifest.get("status", {}).get("observedGeneration"),
        pod["containers"][0].get("image", ""),
        pod.get("terminationGracePeriodSeconds"),
    )


def view_service(manifest: Object) -> ServiceView | None:
    if not (common := _workload(manifest)):
        return None
    spec = manifest["spec"]
    ours = {field: spec[field] for field in _SERVICE_FIELDS if field in spec}
    addresses = spec.get("clusterIPs", ())
    if spec.get("type") == "LoadBalancer":
        ingress = manifest["status"]["loadBalancer"].get("ingress", ())
        addresses = [at["ip"] for at in ingress if "ip" in at] or [at["hostname"] for at in ingress if "hostname" in at]
    return ServiceView(*common, ours, tuple(addresses))


def view_endpoint_slice(manifest: Object) -> SpecView | None:
    """It has no spec, so its own fields stand for one."""
    fields = {"addressType": manifest["addressType"]} | {key: manifest.get(key) or [] for key in ("endpoints", "ports")}
    return SpecView(*common, fields) if (common := _workload(manifest)) else None


def view_budget(manifest: Object) -> SpecView | None:
    return SpecView(*common, manifest["spec"]) if (common := _workload(manifest)) else None
