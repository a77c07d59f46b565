"""An instance as Kubernetes objects. Pure functions."""

import hashlib
import json
from collections.abc import Iterable
from typing import Any

from edgechain.api import labels
from edgechain.api.fields import Metadata
from edgechain.api.traffic import GatewayStatus, Traffic
from edgechain.model.cluster.pods import required_terms
from edgechain_operator.kube.client import Kind, Object


def labels_of(instance: str) -> dict[str, str]:
    return {labels.MANAGED_BY: labels.MANAGER, labels.INSTANCE: instance}


def owner_references(kind: Kind, users: Iterable[Metadata]) -> list[Object]:
    """None is a controller or blocks deletion, so the instance goes with its last user and holds up nobody."""
    return [
        {"apiVersion": kind.api_version, "kind": kind.name, "name": user.name, "uid": user.uid}
        for user in sorted(users, key=lambda user: user.name)
    ]


def manifest(kind: Kind, namespace: str, instance: str, owners: list[Object], spec: Object) -> Object:
    metadata = {"namespace": namespace, "name": instance, "labels": labels_of(instance), "ownerReferences": owners}
    return {"apiVersion": kind.api_version, "kind": kind.name, "metadata": metadata, "spec": spec}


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
    pod = template["spec"]
    sidecars = [container for container in pod.get("initContainers", ()) if container.get("restartPolicy") == "Always"]
    ports: dict[tuple[str, int], Object] = {}
    for container in (*pod["containers"], *sidecars):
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


def gateway_deployment_spec(gateway: GatewayStatus, template: dict[str, Any]) -> Object:
    """Its successor starts beside it: a pod on a lost node never ends, and an image that fails takes nothing down."""
    spec = deployment_spec(gateway.instance, gateway.node, template)
    spec["template"]["metadata"]["labels"][labels.GATEWAY] = gateway.site
    return spec | {"strategy": {"type": "RollingUpdate", "rollingUpdate": {"maxSurge": 1, "maxUnavailable": 0}}}


def gateway_service_spec(gateway: GatewayStatus, template: dict[str, Any], traffic: Traffic) -> Object:
    spec = service_spec(gateway.instance, template) or {}
    # A gateway knows a router by its address, which the other policy would hide.
    return spec | (
        {"type": "LoadBalancer", "externalTrafficPolicy": "Local"} if traffic.service_type != "ClusterIP" else {}
    )


def digest(spec: Object) -> str:
    return hashlib.sha256(json.dumps(spec, sort_keys=True).encode()).hexdigest()[:16]
