"""One way to run a function on one network: its pod, what it takes and carries, and where it may run."""

import math
import re
from collections.abc import Callable
from decimal import Decimal
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from edgechain.api import labels
from edgechain.api.function import GpuVariantSpec, NetworkFunction, Processor
from edgechain.model.arrays import UNLIMITED, Bools, Floats, limit, padded
from edgechain.model.cluster import admission, affinity
from edgechain.model.cluster.environment import Environment, PodContext
from edgechain.model.cluster.nodes import VACANT, Node
from edgechain.model.cluster.pods import Requests, is_gpu, matches_term, pod_requests
from edgechain.model.cluster.profile import PodProfile, profile_of
from edgechain.model.problem.instance_template import InstanceTemplate
from edgechain.model.topology.network import NO_SITE, Network

_MULTUS = "k8s.v1.cni.cncf.io/networks"
_FIXED_ADDRESS = re.compile(r'"(ips|mac)"\s*:')


def _as_written(factor: float) -> Decimal:
    """So that 0.9 × 1G is 900M exactly, and not one bit less."""
    return Decimal(repr(factor))


class AdmittedPod(NamedTuple):
    """The pod of an instance, as admission would leave it."""

    spec: dict[str, Any]
    requests: Requests
    profile: PodProfile
    objection: str
    """Why admission would refuse it, whatever else runs."""


class Variant:
    """A function on a CPU or on a GPU, in one network. The resolver makes one of each, so they compare by identity."""

    def __init__(
        self,
        function: NetworkFunction,
        processor: Processor,
        network: Network,
        environment: Environment,
        filter_node: "NodeFilter",
    ) -> None:
        self.function_spec = function.spec
        self.spec = spec = function.spec.variants[processor]
        self.namespace, self.function = function.metadata.key
        self.processor: Processor = processor
        self.network = network
        self.gpu = spec if isinstance(spec, GpuVariantSpec) else None
        self.max_flows = limit(spec.max_flows) if function.spec.shared else 1
        self.capacity = (
            math.floor(spec.capacity * _as_written(network.spec.placement.load_factor)) if spec.capacity else UNLIMITED
        )
        """The rate that may be booked on one instance."""

        self.templates = InstanceTemplate(function.spec, processor, network.spec.traffic)
        self.environment = environment
        self._written_pod = self.templates.for_rate(0)["spec"]
        self._metadata = self.templates.written.get("metadata", {})
        self._labels = self._metadata.get("labels", {}) | {labels.MANAGED_BY: labels.MANAGER}
        self.context = self.present_context()
        self._pods: dict[int, AdmittedPod] = {}
        self.pod_spec, self._requests = self.pod(0)[:2]
        self.affinity = affinity.required(self.pod_spec, "podAffinity", self.namespace, self._labels)
        self.preferred_neighbours = list(affinity.preferred(self.pod_spec, self.namespace, self._labels))

        self.filter_node = filter_node
        self._filter_reasons: list[str | None] = []
        self._eligible: Bools = np.zeros(0, dtype=np.bool_)
        self._dislike: Floats = np.zeros(0)
        self._revision = self._dislike_revision = -1

    def __repr__(self) -> str:
        return f"Variant({self.namespace}/{self.function}, {self.processor})"

    @property
    def shared(self) -> bool:
        return self.max_flows > 1

    @cached_property
    def stops_first(self) -> bool:
        """Whether a successor must wait until the instance that it replaces is gone."""
        strategy, networks = self.function_spec.strategy, self._metadata.get("annotations", {}).get(_MULTUS, "")
        return bool((strategy and strategy.type == "Recreate") or _FIXED_ADDRESS.search(networks))

    @property
    def has_own_priority(self) -> bool:
        return bool(self.pod_spec.get("priorityClassName")) or "priority" in self.pod_spec

    def present_context(self) -> PodContext:
        """The variant is out of date once this differs from `context`."""
        return self.environment.context(self.namespace, self._written_pod)

    def pod(self, rate: int) -> AdmittedPod:
        """The pod of an instance that is started for a chain of this rate."""
        extra = self.templates.extra_cpu(rate) if self.spec.cpu_per_gbps else 0
        if extra not in self._pods:
            rules = self.context.runtime_class, self.context.limit_ranges
            spec = admission.admitted(self.template(rate)["spec"], *rules)
            requests = pod_requests(spec)
            profile = profile_of(self.namespace, self._labels, spec, requests, self.function)
            self._pods[extra] = AdmittedPod(spec, requests, profile, next(admission.objections(spec, *rules), ""))
        return self._pods[extra]

    def requests(self, rate: int) -> Requests:
        """What such an instance takes from its node."""
        if not self.spec.cpu_per_gbps:
            return self._requests
        if self.context.limit_ranges:  # a default no longer applies once the rate has given the container a request
            return self.pod(rate).requests
        return {**self._requests, "cpu": min(self._requests.get("cpu", 0) + self.templates.extra_cpu(rate), UNLIMITED)}

    def profile(self, rate: int) -> PodProfile:
        return self.pod(rate).profile

    def template(self, rate: int) -> dict[str, Any]:
        return self.templates.for_rate(rate)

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

    @property
    def dislike(self) -> Floats:
        """For each host, how much speaks against it: soft taints, preferred node affinity, and its having GPUs."""
        hosts = self.network.hosts
        if self._dislike_revision != hosts.revision:  # only searches ask, so a rebuild does not pay for it
            self._dislike, eligible = padded(self._dislike, len(hosts)), self.eligible
            for host in hosts.changed_since(self._dislike_revision):
                self._dislike[host] = self._dislike_of(hosts.nodes[host]) if eligible[host] else 0
            self._dislike_revision = hosts.revision
        return self._dislike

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
        if node.name in self.network.kept_sites:
            return "no longer labelled as at its site"
        return self.filter_node(self, node)

    def _dislike_of(self, node: Node) -> float:
        tolerations, wishes = self.pod_spec.get("tolerations", ()), affinity.preferred_nodes(self.pod_spec)
        is_tainted = any(t.effect == "PreferNoSchedule" and not t.toleration(tolerations) for t in node.taints)
        missed = sum(weight for term, weight in wishes if not matches_term(term, node.name, node.labels))
        # A GPU variant pays this too, or a tie between the variants would take a GPU.
        has_gpus = any(amount and is_gpu(name) for name, amount in node.allocatable.items())
        # The first two weigh as they do for kube-scheduler.
        return 3 * is_tainted + (2 * missed / sum(weight for _, weight in wishes) if missed else 0) + has_gpus / 100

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
