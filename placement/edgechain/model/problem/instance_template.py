"""The pod template of an instance: the function's own, with its GPU, its sidecar and the CPU for its rate.

An upgrade replaces no pod. So an instance that edgechain 0.1 started keeps the template that 0.1 gave it, and whatever
has been added since is left out under `first_release`.
"""

import copy
import hashlib
import json
from typing import Any, NamedTuple

from edgechain.api import labels
from edgechain.api.function import GpuVariantSpec, NetworkFunctionSpec, Processor
from edgechain.api.rules import fields_of, items_of
from edgechain.api.traffic import Traffic
from edgechain.api.units import MAX_AMOUNT, format_amount, parse_amount
from edgechain.model.cluster.pods import all_containers, amounts, is_gpu, pod_requests
from edgechain.model.traffic import pod_templates

_VISIBLE_DEVICES = "NVIDIA_VISIBLE_DEVICES"
_WHOLE_CPU = 1000


class Origin(NamedTuple):
    """What an instance's pod was made from. That never changes: another template takes another instance."""

    revision: str
    rate: int
    """The rate that `cpuPerGbps` was applied to."""
    priority_class: str = ""
    is_first_release: bool = False


class InstanceTemplate:
    """Makes the templates of one variant on one network."""

    def __init__(self, function: NetworkFunctionSpec, processor: Processor, traffic: Traffic | None) -> None:
        self._spec = spec = function.variants[processor]
        self._gpu = gpu = spec if isinstance(spec, GpuVariantSpec) else None
        self._traffic, self._hides_gpus = traffic, bool(function.gpu and not gpu)
        self._proxy = function.proxy.model_dump_json(exclude_none=True) if traffic and function.proxy else ""
        self.written: dict[str, Any] = spec.template or function.variants["cpu"].template or {}

        inputs = {
            "template": self.written,
            "cpuPerGbps": spec.cpu_per_gbps,
            "gpu": gpu and (gpu.resource, gpu.count, gpu.runtime_class_name),
            "hidesGpus": self._hides_gpus,
            "sidecar": traffic and (traffic.image, traffic.cpu, traffic.memory),
            "ipv6": traffic and traffic.ipv6,
            "proxy": self._proxy,
        }
        text = json.dumps({name: value for name, value in inputs.items() if value}, sort_keys=True, default=str)
        self.revision = hashlib.sha256(text.encode()).hexdigest()[:10]
        """A digest of what users have written, and of nothing that a new release of edgechain could change."""

        cpu = _cpu_of(self.written["spec"]["containers"][0].get("resources", {}))
        self._has_whole_cpus = len(set(cpu.values())) == 1 and cpu.get("limits", 1) % _WHOLE_CPU == 0

    def extra_cpu(self, rate: int, *, first_release: bool = False) -> int:
        """The kubelet gives a container CPUs of its own only if it asks for a whole number of them."""
        extra = min(-(-(self._spec.cpu_per_gbps or 0) * rate // 10**9), MAX_AMOUNT // 2)
        return extra + -extra % _WHOLE_CPU if self._has_whole_cpus and not first_release else extra

    def for_rate(self, rate: int, *, first_release: bool = False) -> dict[str, Any]:
        """The template of an instance that is started for a chain of this rate, not yet pinned to a node."""
        template = copy.deepcopy(self.written)
        pod = template["spec"]
        if self._gpu:
            _add_gpu(pod, self._gpu)
        if self._hides_gpus and not first_release:
            _hide_gpus(pod)
        if self._traffic:
            if not first_release:
                _state_pod_level_requests(pod)
            pod_templates.add_sidecar(pod, self._traffic)
        if self._proxy:
            template.setdefault("metadata", {}).setdefault("annotations", {})[pod_templates.PROXY] = self._proxy
        if extra := self.extra_cpu(rate, first_release=first_release):
            _add_cpu(pod, extra)
        return template


def _add_gpu(pod: dict[str, Any], gpu: GpuVariantSpec) -> None:
    resources = pod["containers"][0].setdefault("resources", {})
    for side in ("requests", "limits"):
        resources.setdefault(side, {})[gpu.resource] = str(gpu.count)
    keys = dict.fromkeys((labels.GPU, gpu.resource))
    pod.setdefault("tolerations", []).extend({"key": key, "operator": "Exists"} for key in keys)
    if gpu.runtime_class_name:
        pod["runtimeClassName"] = gpu.runtime_class_name


def _hide_gpus(pod: dict[str, Any]) -> None:
    """CUDA images ask NVIDIA's runtime for every GPU of the node, including those that are booked for others."""
    for container in all_containers(pod):
        resources, env = container.get("resources", {}), items_of(container.get("env"))
        has_gpu = resources.get("claims") or any(map(is_gpu, resources.get("limits", ())))
        if not has_gpu and all(fields_of(entry).get("name") != _VISIBLE_DEVICES for entry in env):
            container["env"] = [*env, {"name": _VISIBLE_DEVICES, "value": "void"}]


def _state_pod_level_requests(pod: dict[str, Any]) -> None:
    """A pod-level limit is also the request only while no container asks, and the sidecar is about to."""
    asked = pod_requests({"containers": all_containers(pod)})
    for resource, limit in pod.get("resources", {}).get("limits", {}).items():
        if resource not in asked:
            pod["resources"].setdefault("requests", {}).setdefault(resource, limit)


def _add_cpu(pod: dict[str, Any], extra: int) -> None:
    total = pod_requests(pod).get("cpu", 0) + extra - amounts(pod.get("overhead"))["cpu"]
    first = pod["containers"][0].setdefault("resources", {})
    given = _cpu_of(first)
    _request_cpu(first, given.get("requests", given.get("limits", 0)) + extra)
    if _cpu_of(pod.get("resources", {})):  # a pod-level figure overrides the containers', so it must follow
        _request_cpu(pod["resources"], total)


def _cpu_of(resources: dict[str, Any]) -> dict[str, int]:
    sides = [side for side in ("requests", "limits") if "cpu" in resources.get(side, {})]
    return {side: parse_amount("cpu", resources[side]["cpu"]) for side in sides}


def _request_cpu(resources: dict[str, Any], request: int) -> None:
    """Set a CPU request, and raise the limit too if the request would pass it."""
    resources.setdefault("requests", {})["cpu"] = format_amount("cpu", request)
    if _cpu_of(resources).get("limits", request) < request:
        resources["limits"]["cpu"] = format_amount("cpu", request)
