"""What the API server does to a pod before a scheduler sees it: RuntimeClass, LimitRange and ResourceQuota."""

import copy
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from edgechain.api.units import format_amount
from edgechain.model.cluster.pods import Manifest, Requests, all_containers, amounts, holds, pod_limits, pod_requests
from edgechain.model.cluster.profile import PodProfile


@dataclass(frozen=True, slots=True)
class RuntimeClass:
    """What a RuntimeClass adds to its pods."""

    node_selector: Mapping[str, str]
    tolerations: tuple[Manifest, ...]
    overhead: Manifest


@dataclass(frozen=True, slots=True)
class Limit:
    """One entry of a LimitRange, for containers or for pods."""

    type: str
    default: Requests
    default_request: Requests
    min: Requests
    max: Requests
    max_ratio: Mapping[str, float]


@dataclass(frozen=True, slots=True)
class LimitRange:
    """The defaults and bounds of a namespace's pods."""

    name: str
    limits: tuple[Limit, ...]


@dataclass(frozen=True, slots=True)
class ResourceQuota:
    """The most that some of a namespace's pods may have together. Names are as in `PodProfile.quota_use`."""

    name: str
    hard: Requests
    scopes: tuple[Manifest, ...] = ()
    """Each as a requirement of `scopeSelector`."""
    used: Requests = field(default_factory=dict)
    """What pods that are not otherwise counted take of it."""

    @property
    def is_by_priority(self) -> bool:
        return any(scope["scopeName"] == "PriorityClass" for scope in self.scopes)

    def covers(self, pod: PodProfile) -> bool:
        scopes = dict.fromkeys(pod.scopes, "") | ({"PriorityClass": pod.priority_class} if pod.priority_class else {})
        return all(holds({**scope, "key": scope["scopeName"]}, scopes) for scope in self.scopes)


def admitted(spec: Manifest, runtime_class: RuntimeClass | None, ranges: Sequence[LimitRange]) -> dict[str, Any]:
    """A pod's spec as the API server would store it."""
    pod = copy.deepcopy(dict(spec))
    limits = [limit for one in ranges for limit in one.limits if limit.type == "Container"]
    for container in all_containers(pod) if limits else ():
        resources = container.setdefault("resources", {})
        resources["requests"] = resources.setdefault("limits", {}) | resources.get("requests", {})
        for limit in limits:
            for side, defaults in (("limits", limit.default), ("requests", limit.default_request)):
                for resource, amount in defaults.items():
                    resources[side].setdefault(resource, format_amount(resource, amount))
    if runtime_class:
        pod["nodeSelector"] = {**runtime_class.node_selector, **pod.get("nodeSelector", {})}
        pod["tolerations"] = [*pod.get("tolerations", ()), *runtime_class.tolerations]
        pod["overhead"] = runtime_class.overhead
    return pod


def objections(pod: Manifest, runtime_class: RuntimeClass | None, ranges: Sequence[LimitRange]) -> Iterator[str]:
    """Why the API server would refuse a pod that `admitted` has completed."""
    for label, value in runtime_class.node_selector.items() if runtime_class else ():
        if pod["nodeSelector"][label] != value:
            yield f"its nodeSelector contradicts {label}={value} of the RuntimeClass {pod['runtimeClassName']}"
    for one in ranges:
        for limit in one.limits:
            for subject, requests, limits in _subjects(pod, limit.type):
                for problem in _out_of_range(limit, requests, limits):
                    yield f"under the LimitRange {one.name}, {subject} {problem}"


def _subjects(pod: Manifest, type_: str) -> Iterator[tuple[str, Requests, Requests]]:
    if type_ == "Pod":
        bare = {**pod, "overhead": {}}
        yield "the pod", pod_requests(bare), pod_limits(bare)
    for container in all_containers(pod) if type_ == "Container" else ():
        resources = container["resources"]
        yield f"the container {container['name']}", amounts(resources["requests"]), amounts(resources["limits"])


def _out_of_range(limit: Limit, requests: Requests, limits: Requests) -> Iterator[str]:
    for resource, amount in requests.items():
        if resource in limits and amount > limits[resource]:
            given, default = (format_amount(resource, side[resource]) for side in (requests, limits))
            yield f"requests {given} {resource}, and gets a limit of {default}"
    for resource, least in limit.min.items():
        if requests.get(resource, 0) < least:
            yield f"must request at least {format_amount(resource, least)} {resource}"
    for resource, most in limit.max.items():
        if resource not in limits or limits[resource] > most:
            yield f"must have a limit of at most {format_amount(resource, most)} {resource}"
    for resource, ratio in limit.max_ratio.items():
        if not 0 < limits.get(resource, 0) <= ratio * requests.get(resource, 0):
            yield f"must have a limit on {resource} of at most {ratio:g} times its request"


def unstated(pod: Manifest) -> set[str]:
    """The figures that some container lacks. A quota that counts one of them refuses the pod."""
    if pod.get("resources"):
        return set()
    lacking = set[str]()
    for container in all_containers(pod):
        resources = container.get("resources", {})
        for resource in {"cpu", "memory"} - resources.get("limits", {}).keys():
            lacking.add(f"limits.{resource}")
            lacking.update(() if resource in resources.get("requests", {}) else [f"requests.{resource}"])
    return lacking
