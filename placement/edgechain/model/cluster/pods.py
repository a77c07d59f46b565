"""Pod specs as kube-scheduler reads them: what they request, and which nodes they may run on."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from edgechain.api.units import parse_amount

Manifest = Mapping[str, Any]
Requests = Mapping[str, int]
"""Amounts by resource name. A pod's own slot is in it, as `pods`."""


def is_gpu(resource: str) -> bool:
    """Whether an extended resource is a GPU or a part of one, by the names that device plugins and drivers use."""
    vendor, _, name = resource.partition("/")
    return name.startswith(("gpu", "mig-", "mig.")) or (vendor == "gpu.intel.com" and name in ("i915", "xe"))


def all_containers(spec: Manifest) -> list[Any]:
    return [*(spec.get("initContainers") or ()), *(spec.get("containers") or ())]


def lasting_containers(spec: Manifest) -> list[Any]:
    """The containers and the sidecars, which run for as long as the pod does."""
    sidecars = (one for one in spec.get("initContainers") or () if one.get("restartPolicy") == "Always")
    return [*(spec.get("containers") or ()), *sidecars]


def amounts(quantities: Manifest | None) -> Counter[str]:
    """A map of Kubernetes quantities as integers."""
    return Counter({resource: parse_amount(resource, value) for resource, value in (quantities or {}).items()})


def _asked(holder: Manifest) -> Counter[str]:
    """A limit without a request is also the request."""
    resources = holder.get("resources") or {}
    return amounts({**(resources.get("limits") or {}), **(resources.get("requests") or {})})


def _peak(spec: Manifest, of: Callable[[Manifest], Counter[str]]) -> Counter[str]:
    """The most that a pod's containers take together, while it starts or while it runs."""
    sidecars: Counter[str] = Counter()
    starting: Counter[str] = Counter()
    for container in spec.get("initContainers") or []:
        if container.get("restartPolicy") == "Always":
            sidecars += of(container)
        else:
            starting |= of(container) + sidecars
    return sum(map(of, spec["containers"]), sidecars) | starting


def pod_limits(spec: Manifest) -> dict[str, int]:
    """The limits that a ResourceQuota counts for a pod."""

    def of(holder: Manifest) -> Counter[str]:
        return amounts((holder.get("resources") or {}).get("limits"))

    overhead = amounts(spec.get("overhead"))
    return {resource: amount + overhead[resource] for resource, amount in {**_peak(spec, of), **of(spec)}.items()}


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

    total = _peak(spec, of)
    # Pod-level requests replace the containers'. A pod-level limit stands in only where no container asks.
    explicit = (spec.get("resources") or {}).get("requests") or {}
    for resource, amount in _asked(spec).items():
        if resource in explicit or resource not in total:
            total[resource] = resized(Counter({resource: amount}), status)[resource]
    return dict(total + amounts(spec.get("overhead")) + Counter(pods=1))


def holds(rule: Manifest, labels: Mapping[str, str]) -> bool:
    """Whether labels meet one requirement of a selector."""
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


def matches_term(term: Manifest, name: str, labels: Mapping[str, str]) -> bool:
    """Whether a node matches a term of a node selector. As in Kubernetes, an empty term matches nothing."""
    return (
        any(term.values())
        and all(holds(rule, labels) for rule in term.get("matchExpressions") or ())
        and all(holds(rule, {"metadata.name": name}) for rule in term.get("matchFields") or ())
    )


def passes_affinity(spec: Manifest, name: str, labels: Mapping[str, str]) -> bool:
    """Whether a node passes a pod's required node affinity."""
    terms = required_terms(spec)
    return not terms or any(matches_term(term, name, labels) for term in terms)


@dataclass(frozen=True, slots=True)
class Taint:
    """A node's taint."""

    key: str
    value: str
    effect: str

    def toleration(self, tolerations: Iterable[Manifest]) -> Manifest | None:
        """The first that matches, which is the one that Kubernetes goes by."""
        for toleration in tolerations:
            if (
                toleration.get("effect", "") in ("", self.effect)
                and toleration.get("key", "") in ("", self.key)
                and (toleration.get("operator") == "Exists" or toleration.get("value", "") == self.value)
            ):
                return toleration
        return None

    def evicts(self, tolerations: Iterable[Manifest]) -> bool:
        """Whether Kubernetes evicts a pod with these tolerations, at once or when its toleration ends."""
        if self.effect != "NoExecute":
            return False
        toleration = self.toleration(tolerations)
        return toleration is None or "tolerationSeconds" in toleration
