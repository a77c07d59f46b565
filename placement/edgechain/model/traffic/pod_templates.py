"""The forwarder's container, as a gateway's pod and as the sidecar of an instance."""

from typing import Any

from edgechain.api import labels
from edgechain.api.rules import fields_of, items_of
from edgechain.api.traffic import Traffic
from edgechain.api.units import format_amount, parse_amount

CONTAINER = "edgechain-forwarder"
AUDIENCE = "edgechain.dev/tables"
"""Of the token with which a forwarder asks for its table. The API server itself does not accept it."""
TUNNEL_PORT = "vxlan"
"""The name of a gateway's port."""
OPERATOR = f"{labels.PREFIX}operator"
"""On a pod: the address where its forwarder asks."""
PROXY = f"{labels.PREFIX}proxy"
"""On a pod: the function's `proxy` as JSON, as it was when the pod was made."""
IPV6_FORWARDING = {"name": "net.ipv6.conf.all.forwarding", "value": "1"}
"""Linux has no other switch for it, and a container's /proc/sys is read-only."""

RELEASED_GRACE_PERIOD = 2
"""That of the gateways of edgechain 0.1. They keep it until their image changes, so that an upgrade replaces no pod."""

_GRACE_PERIOD = 20
"""A gateway's pod that is deleted forwards on until another has taken over."""
_STATE, _TOKEN = "edgechain-state", "edgechain-token"


def _requests(traffic: Traffic) -> dict[str, str]:
    return {"cpu": format_amount("cpu", traffic.cpu), "memory": format_amount("memory", traffic.memory)}


def _container(traffic: Traffic) -> dict[str, Any]:
    operator = {"fieldRef": {"fieldPath": f"metadata.annotations['{OPERATOR}']"}}
    return {
        "name": CONTAINER,
        "image": traffic.image,
        "env": [{"name": "EDGECHAIN_OPERATOR", "valueFrom": operator}],
        "resources": {"requests": _requests(traffic)},
        "securityContext": {
            # Kubernetes gives an added capability to root alone.
            "runAsUser": 0,
            "runAsNonRoot": False,
            "capabilities": {"drop": ["ALL"], "add": ["NET_ADMIN"]},
            "allowPrivilegeEscalation": False,
            "readOnlyRootFilesystem": True,
            "seccompProfile": {"type": "RuntimeDefault"},
        },
        "terminationMessagePolicy": "FallbackToLogsOnError",
        "volumeMounts": [
            {"name": _STATE, "mountPath": "/run/edgechain"},
            {"name": _TOKEN, "mountPath": "/run/secrets/edgechain", "readOnly": True},
        ],
    }


def _volumes() -> list[dict[str, Any]]:
    token = {"serviceAccountToken": {"audience": AUDIENCE, "path": "token"}}
    return [{"name": _STATE, "emptyDir": {}}, {"name": _TOKEN, "projected": {"sources": [token]}}]


def _forward_ipv6(pod: dict[str, Any]) -> None:
    context = fields_of(pod.get("securityContext"))
    others = (s for s in items_of(context.get("sysctls")) if fields_of(s).get("name") != IPV6_FORWARDING["name"])
    pod["securityContext"] = {**context, "sysctls": [*others, dict(IPV6_FORWARDING)]}


def gateway_template(traffic: Traffic, *, as_released: bool = False) -> dict[str, Any]:
    """Like a CNI's pods it tolerates every taint, since a site's only node may have one."""
    programmed = {"exec": {"command": ["test", "-e", "/run/edgechain/table.json"]}}
    container = _container(traffic) | {
        "ports": [{"name": TUNNEL_PORT, "containerPort": traffic.port, "protocol": "UDP"}],
        "startupProbe": programmed | {"periodSeconds": 1, "failureThreshold": 600},
    }
    pod = {
        "containers": [container],
        "volumes": _volumes(),
        "tolerations": [{"operator": "Exists"}],
        "automountServiceAccountToken": False,
        "enableServiceLinks": False,
        "terminationGracePeriodSeconds": RELEASED_GRACE_PERIOD if as_released else _GRACE_PERIOD,
    }
    if traffic.ipv6:
        _forward_ipv6(pod)
    return {"spec": pod | ({"priorityClassName": traffic.priority_class_name} if traffic.priority_class_name else {})}


def obstacle(pod: dict[str, Any]) -> str | None:
    """Why a function's pod cannot have the sidecar."""
    if pod.get("hostNetwork"):
        return "its template has hostNetwork, where the sidecar would change the node's own routing"
    if not isinstance(pod.get("volumes", []), list):
        return "its template's volumes are not a list"
    parts = (*pod["containers"], *pod.get("initContainers", ()), *pod.get("volumes", ()))
    taken = [
        part["name"] for part in parts if isinstance(part, dict) and part.get("name") in (CONTAINER, _STATE, _TOKEN)
    ]
    return f"its template uses the name {taken[0]}, which the sidecar needs" if taken else None


def add_sidecar(pod: dict[str, Any], traffic: Traffic) -> None:
    """Change a function's pod, and leave its class of service as it is."""
    sidecar: dict[str, Any] = _container(traffic) | {"restartPolicy": "Always"}
    others = [*pod.get("initContainers", ()), *pod["containers"]]
    if all({"cpu", "memory"} <= other.get("resources", {}).get("limits", {}).keys() for other in others):
        sidecar["resources"]["limits"] = _requests(traffic)
    for side in ("requests", "limits"):  # pod-level figures override the containers', so they must follow
        whole = pod.get("resources", {}).get(side, {})
        for resource, amount in (("cpu", traffic.cpu), ("memory", traffic.memory)):
            if resource in whole:
                whole[resource] = format_amount(resource, parse_amount(resource, whole[resource]) + amount)
    pod["initContainers"] = [sidecar, *pod.get("initContainers", ())]
    pod["volumes"] = [*pod.get("volumes", ()), *_volumes()]
    if traffic.ipv6:
        _forward_ipv6(pod)
    if not pod.get("hostPID"):
        pod.setdefault("shareProcessNamespace", True)  # so that the sidecar sees a function die, at once
