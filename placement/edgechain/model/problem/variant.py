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
from edgechain.model.arrays import UNLIMITED, Bools, Floats, limit, padded
from edgechain.model.cluster.nodes import VACANT, Node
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

        self.filter_node = filter_node
        self._filter_reasons: list[str | None] = []
        self._eligible: Bools = np.zeros(0, dtype=np.bool_)
        self._revision = -1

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

    @property
    def filter_reasons(self) -> list[str | None]:
        """For each host, why an instance may not run there however empty it is. That is "" for a vacant one."""
        self._follow_nodes()
        return self._filter_reasons

    @property
    def eligible(self) -> Bools:
        """For each host, whether an instance may run there if there is room."""
        self._follow_nodes()
        return self._eligible

    def _follow_nodes(self) -> None:
        """Filter the nodes that have changed. It waits until it is asked, since most variants seldom are."""
        hosts = self.network.hosts
        if self._revision != hosts.revision:
            self._filter_reasons += [""] * (len(hosts) - len(self._filter_reasons))
            self._eligible = padded(self._eligible, len(hosts))
            for host in hosts.changed_since(self._revision):
                reason = self._filter_reasons[host] = self._filter_reason(host)
                self._eligible[host] = reason is None
            self._revision = hosts.revision

    def _filter_reason(self, host: int) -> str | None:
        node = self.network.hosts.nodes[host]
        if self.network.site_of[host] == NO_SITE:
            return "" if node is VACANT else "outside the network"
        return self.filter_node(self, node)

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
        """The cost of one instance, by site."""
        return np.array(
            [self.spec.cost.instance * site.instance_cost_factor for site in self.network.spec.sites], float
        )

    @cached_property
    def mbps_cost(self) -> Floats:
        """The cost of processing 1 Mbit/s, by site."""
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
