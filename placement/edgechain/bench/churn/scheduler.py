"""Re-implementations of kube-scheduler's choice of a node, one pod at a time: by default, and with NetworkOverhead.

Both get help that a cluster would not give them. A function that prefers a GPU falls back to its CPU variant when no
node passes, and a chain that cannot be placed whole is rolled back.
"""

from collections import Counter
from collections.abc import Sequence
from random import Random

from edgechain.bench.churn import network_aware
from edgechain.bench.churn.cluster import Cluster, Machine, Pod, Request, Running

_COST_UNIT = 100_000
"""Nanoseconds. The plugin's costs are whole numbers."""
_PLUGIN_WEIGHT = 5
"""As in the plugin's sample profile, beside a weight of 1 for least allocated."""


class DefaultScheduler:
    """The default scheduler: among the nodes where a pod fits, the least allocated. Ties are broken at random."""

    def __init__(self, cluster: Cluster, seed: int) -> None:
        self._cluster, self._random = cluster, Random(seed)
        self._free = {name: Counter(machine.allocatable) for name, machine in cluster.machines.items()}
        self._bound: dict[str, list[tuple[Pod, Machine]]] = {}

    def admit(self, request: Request) -> Running | None:
        bound = self._bound[request.name] = []
        for variants in request.pods:
            for pod in variants:
                if machine := self._schedule(request, pod):
                    bound.append((pod, machine))
                    self._free[machine.name].subtract(pod.requests)
                    break
            else:
                self.remove(request.name)
                return None
        return self._cluster.routed(request, bound)

    def remove(self, name: str) -> None:
        for pod, machine in self._bound.pop(name):
            self._free[machine.name].update(pod.requests)

    def _schedule(self, request: Request, pod: Pod) -> Machine | None:
        fitting = [
            machine
            for name, machine in self._cluster.machines.items()
            if all(self._free[name][resource] >= amount for resource, amount in pod.requests.items())
        ]
        totals = [(score + self._least_allocated(one, pod), one) for one, score in self._plugins(request, fitting)]
        best = max((total for total, _ in totals), default=None)
        return self._random.choice([one for total, one in totals if total == best]) if totals else None

    def _least_allocated(self, machine: Machine, pod: Pod) -> int:
        free = self._free[machine.name]
        return (
            sum(100 * (free[name] - pod.requests[name]) // machine.allocatable[name] for name in ("cpu", "memory")) // 2
        )

    def _plugins(self, request: Request, machines: Sequence[Machine]) -> list[tuple[Machine, int]]:
        """The machines that further plugins let through, each with their weighted score."""
        return [(machine, 0) for machine in machines]


class NetworkAwareScheduler(DefaultScheduler):
    """The scheduler with the NetworkOverhead plugin.

    Set up so that the plugin can work. With its shipped example's order, it has no effect on a fresh chain.

    Pods come in traffic order and each depends on the one before. The first depends on a pod pinned at the ingress, and
    the last also on one at the egress. Each site is a region, with the lowest latency to every other as its cost.
    """

    def __init__(self, cluster: Cluster, seed: int, *, split_bound: bool) -> None:
        """A hop's `maxNetworkCost` is the chain's whole bound, or with `split_bound` an equal part of it."""
        super().__init__(cluster, seed)
        self._split_bound = split_bound
        self._costs = {
            (start, end): round(latency / _COST_UNIT)
            for start, row in cluster.latency.items()
            for end, latency in row.items()
        }
        self._anchors = {machine.region: machine for machine in reversed(cluster.machines.values())}

    def _plugins(self, request: Request, machines: Sequence[Machine]) -> list[tuple[Machine, int]]:
        bound = self._bound[request.name]
        dependencies = [bound[-1][1] if bound else self._anchors[request.ingress]]
        if len(bound) + 1 == len(request.pods):
            dependencies.append(self._anchors[request.egress])
        limit = request.max_latency / _COST_UNIT / (len(request.pods) + 1 if self._split_bound else 1)
        verdicts = [(one, network_aware.judge(one, dependencies, self._costs, limit)) for one in machines]
        passed = [(one, verdict.cost) for one, verdict in verdicts if verdict.passes]
        scores = network_aware.scores([cost for _, cost in passed]) if passed else []
        return [(one, _PLUGIN_WEIGHT * score) for (one, _), score in zip(passed, scores, strict=True)]
