"""Pods as kube-scheduler sees them: what they request, and which nodes they may run on."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from edgechain.api.units import parse_amount

Manifest = Mapping[str, Any]
Requests = Mapping[str, int]
"""Amounts by resource name. A pod's own slot is in it, as `pods`."""


@dataclass(frozen=True, slots=True)
class Pod:
    """A pod that is bound to a node and has not finished."""

    namespace: str
    name: str
    node: str
    requests: Requests
    instance: str | None = None
    """The instance that its labels say it belongs to."""


def amounts(quantities: Manifest | None) -> Counter[str]:
    """A map of Kubernetes quantities as integers."""
    return Counter({resource: parse_amount(resource, value) for resource, value in (quantities or {}).items()})


def _asked(holder: Manifest) -> Counter[str]:
    """A limit without a request is also the request."""
    resources = holder.get("resources") or {}
    return amounts({**(resources.get("limits") or {}), **(resources.get("requests") or {})})


def pod_requests(spec: Manifest, status: Manifest | None = None) -> dict[str, int]:
    """What a pod takes from its node. With a `status`, a resize in progress counts at the larger of its two sizes."""
    status = status or {}
    running = {
        container.get("name"): container
        for container in (status.get("containerStatuses") or []) + (status.get("initContainerStatuses") or [])
    }
    infeasible = any(
        (condition.get("type"), condition.get("reason")) == ("PodResizePending", "Infeasible")
        for condition in status.get("conditions") or []
    )

    def resized(wanted: Counter[str], actual: Manifest) -> Counter[str]:
        has = amounts((actual.get("resources") or {}).get("requests")) | amounts(actual.get("allocatedResources"))
        return has if infeasible and has else wanted | has

    def of(container: Manifest) -> Counter[str]:
        return resized(_asked(container), running.get(container.get("name"), {}))

    sidecars: Counter[str] = Counter()
    starting: Counter[str] = Counter()
    for container in spec.get("initContainers") or []:
        if container.get("restartPolicy") == "Always":
            sidecars += of(container)
        else:
            starting |= of(container) + sidecars
    total = sum(map(of, spec["containers"]), sidecars) | starting

    # Pod-level requests replace the containers'. A pod-level limit stands in only where no container asks.
    explicit = (spec.get("resources") or {}).get("requests") or {}
    for resource, amount in _asked(spec).items():
        if resource in explicit or resource not in total:
            total[resource] = resized(Counter({resource: amount}), status)[resource]
    return dict(total + amounts(spec.get("overhead")) + Counter(pods=1))


def _holds(rule: Manifest, labels: Mapping[str, str]) -> bool:
    value, wanted = labels.get(rule["key"]), rule.get("values", ())
    match rule["operator"]:
        case "In":
            return value in wanted
        case "NotIn":
            return value not in wanted
        case "Exists":
            return value is not None
        case "DoesNotExist":
            return value is None
    if value is None or not value.removeprefix("-").isdecimal():
        return False
    return int(value) > int(wanted[0]) if rule["operator"] == "Gt" else int(value) < int(wanted[0])


def required_terms(spec: Manifest) -> list[dict[str, Any]]:
    """The terms of a pod's required node affinity."""
    required = spec.get("affinity", {}).get("nodeAffinity", {}).get("requiredDuringSchedulingIgnoredDuringExecution")
    return list(required["nodeSelectorTerms"]) if required else []


def passes_affinity(spec: Manifest, name: str, labels: Mapping[str, str]) -> bool:
    """Whether a node passes a pod's required node affinity. As in Kubernetes, an empty term matches nothing."""
    terms = required_terms(spec)
    return not terms or any(
        any(term.values())
        and all(_holds(rule, labels) for rule in term.get("matchExpressions", ()))
        and all(_holds(rule, {"metadata.name": name}) for rule in term.get("matchFields", ()))
        for term in terms
    )


@dataclass(frozen=True, slots=True)
class Taint:
    """A node's taint."""

    key: str
    value: str
    effect: str

    def is_tolerated(self, tolerations: Iterable[Manifest]) -> bool:
        return self.effect == "PreferNoSchedule" or any(
            toleration.get("effect", "") in ("", self.effect)
            and toleration.get("key", "") in ("", self.key)
            and (toleration.get("operator") == "Exists" or toleration.get("value", "") == self.value)
            for toleration in tolerations
        )
