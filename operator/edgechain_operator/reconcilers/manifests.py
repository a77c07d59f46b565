"""An instance as Kubernetes objects. Pure functions."""

import hashlib
import json
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from edgechain.api import labels
from edgechain.api.fields import Key, Metadata
from edgechain.api.function import ExtraMetadata
from edgechain.api.traffic import GatewayReplica, GatewayStatus
from edgechain.model.cluster.pods import lasting_containers, required_terms
from edgechain.model.problem.instance_template import Origin
from edgechain.model.problem.variant import Variant
from edgechain_operator.kube.client import Kind, Object

_ADDED = f"{labels.PREFIX}added"
"""The keys that came from a function's spec, so that they go when they leave it."""
_NO_EXTRA = ExtraMetadata()
_GATEWAY_OVERLAP = 3
"""The seconds for which a gateway's old pod runs on beside its Ready successor, while its peers and routers turn."""


def labels_of(instance: str) -> dict[str, str]:
    return {labels.MANAGED_BY: labels.MANAGER, labels.INSTANCE: instance}


def owner_references(kind: Kind, users: Iterable[Metadata]) -> list[Object]:
    """None is a controller or blocks deletion, so the instance goes with its last user and holds up nobody."""
    return [
        {"apiVersion": kind.api_version, "kind": kind.name, "name": user.name, "uid": user.uid}
        for user in sorted(users, key=lambda user: user.name)
    ]


class Meta(NamedTuple):
    """The part of an object's metadata that edgechain sets."""

    owners: list[Object]
    labels: dict[str, str]
    extra: ExtraMetadata | None = None

    def over(self, found: Mapping[str, str], annotations: Mapping[str, str]) -> tuple[dict[str, str], dict[str, str]]:
        """An object's labels and annotations with these among them. What others have added stays."""
        extra, added = self.extra or _NO_EXTRA, annotations.get(_ADDED, "").split()
        kept = {key: value for key, value in found.items() if f"label:{key}" not in added}
        notes = {key: value for key, value in annotations.items() if f"annotation:{key}" not in added and key != _ADDED}
        if keys := [*(f"label:{key}" for key in extra.labels), *(f"annotation:{key}" for key in extra.annotations)]:
            notes[_ADDED] = " ".join(sorted(keys))
        return kept | extra.labels | self.labels, notes | extra.annotations


def manifest(kind: Kind, key: Key, meta: Meta, spec: Object) -> Object:
    found, annotations = meta.over({}, {})
    metadata = {"namespace": key[0], "name": key[1], "labels": found, "annotations": annotations}
    return {
        "apiVersion": kind.api_version,
        "kind": kind.name,
        "metadata": metadata | {"ownerReferences": meta.owners},
        "spec": spec,
    }


def instance_template(variant: Variant, origin: Origin) -> dict[str, Any]:
    """The same for as long as the instance lasts, whatever becomes of its chains."""
    template = variant.templates.for_rate(origin.rate, first_release=origin.is_first_release)
    if origin.priority_class:
        template["spec"]["priorityClassName"] = origin.priority_class
    return template


def deployment_spec(instance: str, node: str, template: dict[str, Any]) -> Object:
    """One replica, pinned by node affinity so that kube-scheduler keeps the last word."""
    metadata, pod = template.get("metadata", {}), template["spec"]
    pin = {"key": "metadata.name", "operator": "In", "values": [node]}
    # Terms are alternatives, so the pin goes into each. An empty one matched nothing, and must not come to match.
    terms = [term for term in required_terms(pod) if any(term.values())] or [{}]
    required = {"nodeSelectorTerms": [term | {"matchFields": [*term.get("matchFields", ()), pin]} for term in terms]}
    affinity = pod.get("affinity", {})
    node_affinity = affinity.get("nodeAffinity", {}) | {"requiredDuringSchedulingIgnoredDuringExecution": required}
    return {
        "replicas": 1,
        "revisionHistoryLimit": 1,
        # One pod is booked. A second, during a rolling update, would wait for ever for the first one's GPU.
        "strategy": {"type": "Recreate"},
        "selector": {"matchLabels": {labels.INSTANCE: instance}},
        "template": {
            "metadata": {
                "labels": metadata.get("labels", {}) | labels_of(instance),
                "annotations": dict(metadata.get("annotations", {})),
            },
            "spec": pod | {"affinity": affinity | {"nodeAffinity": node_affinity}},
        },
    }


def service_spec(instance: str, template: dict[str, Any]) -> Object | None:
    """None unless the template declares ports."""
    ports: dict[tuple[str, int], Object] = {}
    for container in lasting_containers(template["spec"]):
        for port in container.get("ports", ()):
            protocol, number = port.get("protocol", "TCP"), port["containerPort"]
            taken = {other["name"] for other in ports.values()}
            name = port.get("name") if port.get("name") not in (None, "", *taken) else f"{protocol.lower()}-{number}"
            ports.setdefault(
                (protocol, number), {"name": name, "protocol": protocol, "port": number, "targetPort": number}
            )
    if not ports:
        return None
    return {"type": "ClusterIP", "selector": {labels.INSTANCE: instance}, "ports": list(ports.values())}


def gateway_deployment_spec(gateway: GatewayStatus, replica: GatewayReplica, template: dict[str, Any]) -> Object:
    """Its successor starts beside it: a pod on a lost node never ends, and an image that fails takes nothing down."""
    spec = deployment_spec(replica.instance, replica.node, template)
    spec["template"]["metadata"]["labels"][labels.GATEWAY] = gateway.site
    if replica.instance != gateway.instance:
        spec["template"]["metadata"]["labels"][labels.REPLICA_OF] = gateway.instance
    strategy = {"type": "RollingUpdate", "rollingUpdate": {"maxSurge": 1, "maxUnavailable": 0}}
    return spec | {"strategy": strategy, "minReadySeconds": _GATEWAY_OVERLAP}


def budget_spec(instance: str, only: str = "") -> Object:
    """It refuses to have a Ready pod evicted. An instance leaves a node by a move, which deletes and does not evict.

    `only` is the template hash of the one pod to count, since a successor beside it would be a disruption to spare.
    """
    pods = {"matchLabels": selector(instance, only)}
    return {"maxUnavailable": 0, "selector": pods, "unhealthyPodEvictionPolicy": "AlwaysAllow"}


def selector(instance: str, template_hash: str) -> dict[str, str]:
    """Of an instance's pods, or of only those with one template."""
    return {labels.INSTANCE: instance} | ({labels.TEMPLATE_HASH: template_hash} if template_hash else {})


def digest(spec: Object) -> str:
    return hashlib.sha256(json.dumps(spec, sort_keys=True).encode()).hexdigest()[:16]
