"""One way to run a function on one network: its pod, what it takes and carries, and where it may run."""

import copy
import math
from collections.abc import Callable
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np

from edgechain.api import labels
from edgechain.api.function import GpuVariantSpec, NetworkFunction, Processor
from edgechain.api.units import format_amount, parse_amount
from edgechain.model.arrays import UNLIMITED, Bools, Floats, limit
from edgechain.model.cluster.nodes import Node
from edgechain.model.cluster.pods import Requests, amounts, pod_requests
from edgechain.model.topology.network import NO_SITE, Network
from edgechain.model.traffic import pod_templates


def _as_written(factor: float) -> Decimal:
    """So that 0.9 × 1G is 900M exactly, and not one bit less."""
    return Decimal(repr(factor))


class Variant:
    """A function on a CPU or on a GPU, in one network. The resolver makes one of each, so they compare by identity."""

    def __init__(
        self, function: NetworkFunction, processor: Processor, network: Network, filter_node: "NodeFilter"
    ) -> None:
        self._filter_node = filter_node
        variants = function.spec.variants
        self.spec = spec = variants[processor]
        self.namespace, self.function = function.metadata.key
        self.processor: Processor = processor
        self.network = network
        self.gpu = spec if isinstance(spec, GpuVariantSpec) else None
        self.max_flows = limit(spec.max_flows) if function.spec.shared else 1
        self.capacity = (
            math.floor(spec.capacity * _as_written(network.spec.placement.load_factor)) if spec.capacity else UNLIMITED
        )
        """The rate that may be booked on one instance."""

        self._template: dict[str, Any] = copy.deepcopy(spec.template or variants["cpu"].template or {})
        if self.gpu:
            pod = self._template["spec"]
            resources = pod["containers"][0].setdefault("resources", {})
            for side in ("requests", "limits"):
                resources.setdefault(side, {})[self.gpu.resource] = str(self.gpu.count)
            keys = dict.fromkeys((labels.GPU, self.gpu.resource))
            pod.setdefault("tolerations", []).extend({"key": key, "operator": "Exists"} for key in keys)
        if network.spec.traffic:
            pod_templates.add_sidecar(self._template["spec"], network.spec.traffic)
        self.pod_spec: dict[str, Any] = self._template["spec"]
        self._requests = pod_requests(self.pod_spec)

    def __repr__(self) -> str:
        return f"Variant({self.namespace}/{self.function}, {self.processor})"

    @property
    def shared(self) -> bool:
        return self.max_flows > 1

    def _extra_cpu(self, rate: int) -> int:
        return -(-(self.spec.cpu_per_gbps or 0) * rate // 10**9)

    def requests(self, rate: int) -> Requests:
        """What an instance takes from its node, when started for a chain of this rate."""
        if not self.spec.cpu_per_gbps:
            return self._requests
        return self._requests | {"cpu": min(self._requests.get("cpu", 0) + self._extra_cpu(rate), UNLIMITED)}

    def template(self, rate: int) -> dict[str, Any]:
        """The pod template of such an instance, not yet pinned to a node."""
        template = copy.deepcopy(self._template)
        if extra := self._extra_cpu(rate):
            pod = template["spec"]
            first = pod["containers"][0].setdefault("resources", {})
            given = _cpu_of(first)
            _request_cpu(first, given.get("requests", given.get("limits", 0)) + extra)
            if _cpu_of(pod.get("resources", {})):  # a pod-level figure overrides the containers', so it must follow
                _request_cpu(pod["resources"], self.requests(rate)["cpu"] - amounts(pod.get("overhead"))["cpu"])
        return template

    @cached_property
    def filter_reasons(self) -> list[str | None]:
        """By host, why an instance may not run there however empty it is, worded to follow a count of nodes."""
        return [self._filter_reason(host) for host in range(len(self.network.hosts))]

    def rule_out(self, host: int, filter_reason: str) -> None:
        """Add an objection that no manifest shows. Options that have been made from this variant do not follow."""
        self.filter_reasons[host] = self.filter_reasons[host] or filter_reason
        self.eligible[host] = False

    def _filter_reason(self, host: int) -> str | None:
        if self.network.site_of[host] == NO_SITE:
            return "outside the network"
        return self._filter_node(self, self.network.hosts.nodes[host])

    @cached_property
    def eligible(self) -> Bools:
        """By host."""
        return np.array([not filter_reason for filter_reason in self.filter_reasons], dtype=np.bool_)

    @cached_property
    def delay(self) -> Floats:
        """By site, in whole nanoseconds."""
        factors = [site.delay_factor for site in self.network.spec.sites]
        delays = {factor: math.ceil(self.spec.delay * _as_written(factor)) for factor in set(factors)}
        return np.array([delays[factor] for factor in factors], dtype=np.float64)

    @cached_property
    def least_delay(self) -> float:
        return float(self.delay.min())

    @cached_property
    def instance_cost(self) -> Floats:
        """By site."""
        return np.array(
            [self.spec.cost.instance * site.instance_cost_factor for site in self.network.spec.sites], float
        )

    @cached_property
    def mbps_cost(self) -> Floats:
        """By site."""
        sites = self.network.spec.sites
        return np.array([self.spec.cost.per_mbps * site.processing_cost_factor for site in sites], float)


NodeFilter = Callable[[Variant, Node], str | None]
"""Says why a variant may not run on a node."""


def _cpu_of(resources: dict[str, Any]) -> dict[str, int]:
    sides = [side for side in ("requests", "limits") if "cpu" in resources.get(side, {})]
    return {side: parse_amount("cpu", resources[side]["cpu"]) for side in sides}


def _request_cpu(resources: dict[str, Any], request: int) -> None:
    """Set a CPU request, and raise the limit too if the request would pass it."""
    resources.setdefault("requests", {})["cpu"] = format_amount("cpu", request)
    if _cpu_of(resources).get("limits", request) < request:
        resources["limits"]["cpu"] = format_amount("cpu", request)
