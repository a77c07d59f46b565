"""The part of a chain's latency that its probes cannot see."""

from itertools import pairwise

from edgechain.api.function import NetworkFunction
from edgechain.api.network import EdgeNetwork
from edgechain.api.placement import FunctionRecord, PlacementRecord
from edgechain.link_metrics.readings import ends_of
from edgechain.link_metrics.samples import Ends
from edgechain_operator.cache.informers import Cache
from edgechain_operator.traffic.service_path import ServicePath


class UnprobedTime:
    """Probes go from gateway to gateway, and through each function's pod but not its program."""

    def __init__(self, cache: Cache) -> None:
        self._cache = cache
        self._latencies: dict[str, tuple[tuple[str, int], dict[Ends, int]]] = {}
        """Of each network's links, with the UID and the generation of that network."""

    def of(self, namespace: str, record: PlacementRecord, service_path: ServicePath) -> int:
        """The declared delays of its functions, and the declared latencies of the links beyond its two gateways."""
        delays = {function.name: self._delay(namespace, function) for function in record.functions}
        stages, before = 0, "ingress"
        while stage := [route.to for route in record.routes if route.from_ == before and route.to in delays]:
            stages, before = stages + max(map(delays.__getitem__, stage)), stage[0]
        ways = [(route.path, service_path.entry.site) for route in record.routes if route.from_ == "ingress"][:1]
        ways += [(r.path[::-1], service_path.exit.site) for r in record.routes if (r.from_, r.to) == (before, "egress")]
        beyond = (link for path, site in ways if site in path for link in pairwise(path[: path.index(site) + 1]))
        latencies = self._links(record.network or "")
        return stages + sum(latencies.get(frozenset(link), 0) for link in beyond)

    def _delay(self, namespace: str, function: FunctionRecord) -> int:
        source = self._cache.functions.items.get((namespace, function.function or function.name))
        variant = source.spec.variants.get(function.variant) if isinstance(source, NetworkFunction) else None
        return variant.delay if variant else 0

    def _links(self, name: str) -> dict[Ends, int]:
        if not isinstance(network := self._cache.networks.items.get(("", name)), EdgeNetwork):
            return {}
        version = network.metadata.uid, network.metadata.generation
        if name not in self._latencies or self._latencies[name][0] != version:
            self._latencies[name] = version, {ends_of(link): link.latency for link in network.spec.links}
        return self._latencies[name][1]
