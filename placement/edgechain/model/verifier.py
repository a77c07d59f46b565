"""Rechecks a whole plan from scratch.

It reads the records that go into status, by name, and adds everything up again without the ledger, so that a fault in
the ledger, an algorithm or the writing of records cannot hide itself.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import pairwise

from edgechain.api.chain import PlacementRecord
from edgechain.api.conditions import Refusal
from edgechain.api.fields import Key
from edgechain.model.arrays import UNLIMITED
from edgechain.model.cluster.snapshot import Snapshot
from edgechain.model.problem.chain import Chain
from edgechain.model.problem.variant import Variant
from edgechain.model.resolver import Resolver
from edgechain.model.topology.network import NO_SITE, Network
from edgechain.model.traffic.gateways import gateways


def verify(snapshot: Snapshot, placements: Mapping[Key, PlacementRecord]) -> list[str]:
    """Every broken rule, in words. A valid plan has none."""
    return list(_Verifier(snapshot, placements).faults())


class _MalformedError(Exception):
    """A record that cannot even be added up."""


class _Verifier:
    def __init__(self, snapshot: Snapshot, placements: Mapping[Key, PlacementRecord]) -> None:
        self.snapshot = snapshot
        self.placements = placements
        self.resolver = Resolver(snapshot)
        self.uses: dict[Key, list[tuple[Variant, str, int]]] = defaultdict(list)
        self.traffic: Counter[tuple[Network, int]] = Counter()
        self.rules: Counter[tuple[Network, str]] = Counter()
        self.entering: Counter[tuple[Network, str]] = Counter()

    def faults(self) -> Iterator[str]:
        transits: dict[Chain, int] = {}
        for key, record in self.placements.items():
            chain = self.resolver.resolve(self.snapshot.chains[key])
            try:
                if isinstance(chain, Refusal):
                    raise _MalformedError(chain.message)
                transits[chain] = chain.shape.critical_path(self._functions(chain, record), self._routes(chain, record))
            except _MalformedError as error:
                yield f"{'/'.join(key)}: {error}"
        networks = {chain.key: chain.network for chain in transits}
        for chain, transit in transits.items():
            for fault in (*self._latency(chain, transit), *self._anti_affinity(chain, networks)):
                yield f"{'/'.join(chain.key)}: {fault}"
        yield from self._instances_and_nodes()
        for (network, arc), rate in self.traffic.items():
            if rate > network.bandwidth[arc]:
                ends = network.names((network.graph.tail[arc], network.graph.head[arc]))
                yield f"link {' to '.join(ends)} is overbooked"
        for (network, site), rules in self.rules.items():
            if rules > network.table_size[network.index[site]]:
                yield f"the forwarding table of {site} overflows"

    def _functions(self, chain: Chain, record: PlacementRecord) -> list[int]:
        """Add up the uses of instances, and return each member's delay."""
        network, functions = chain.network, {function.name: function for function in record.functions}
        if len(record.functions) != len(chain.members) or any(m.name not in functions for m in chain.members):
            raise _MalformedError("its functions are not those of the spec")
        if chain.colocate and len({function.site for function in record.functions}) > 1:
            raise _MalformedError("its functions are not at one site")
        delays = []
        for member in chain.members:
            function = functions[member.name]
            host = network.hosts.index.get(function.node)
            option = next((o for o in member.options if o.variant.processor == function.variant), None)
            if host is None or not option or not option.hosts[host]:
                raise _MalformedError(f"{member.name} may not run on {function.node} as {function.variant}")
            if network.sites[network.site_of[host]] != function.site:
                raise _MalformedError(f"{function.node} is not at {function.site}")
            self.uses[chain.key[0], function.instance].append((option.variant, function.node, chain.rate))
            delays.append(int(option.variant.delay[network.index[function.site]]))
        return delays

    def _routes(self, chain: Chain, record: PlacementRecord) -> list[int]:
        """Add up traffic and rules, and return each hop's latency."""
        network, paths = chain.network, {(route.from_, route.to): route.path for route in record.routes}
        hops = [chain.hop_names(hop) for hop in chain.shape.hops]
        if len(record.routes) != len(hops) or paths.keys() != set(hops):
            raise _MalformedError("its routes are not those that its stages need")
        if record.ingress not in network.names(chain.ingress):
            raise _MalformedError(f"it may not enter at {record.ingress}")
        at = {function.name: function.site for function in record.functions} | {"ingress": record.ingress}
        if chain.egress is not None:
            at["egress"] = network.sites[chain.egress]
        latencies = []
        for start, end in hops:
            path, latency = paths[start, end], 0
            if (path[0], path[-1]) != (at[start], at[end]):
                raise _MalformedError(f"the route from {start} to {end} has the wrong ends")
            for tail, head in pairwise(path):
                arc = network.graph.index.get((network.index.get(tail, NO_SITE), network.index.get(head, NO_SITE)))
                if arc is None:
                    raise _MalformedError(f"there is no link from {tail} to {head}")
                self.traffic[network, arc] += chain.rate
                latency += int(network.latency.item(arc))
            latencies.append(latency)
        self.rules.update({(network, site) for path in paths.values() for site in path})
        self.entering[network, record.ingress] += chain.rate
        return latencies

    def _latency(self, chain: Chain, transit: int) -> Iterator[str]:
        ingress, queue = self.placements[chain.key].ingress, Fraction(0)
        if access := chain.network.spec.sites[chain.network.index[ingress]].access:
            room = access.capacity - self.entering[chain.network, ingress]
            if room <= 0:
                yield f"the access queue of {ingress} overflows"
                return
            queue = Fraction(8 * access.packet_size * 10**9, room)
        if chain.max_latency < UNLIMITED and queue > chain.max_latency - transit:
            yield "its latency is above maxLatency"

    def _anti_affinity(self, chain: Chain, networks: Mapping[Key, Network]) -> Iterator[str]:
        if not chain.anti_affinity:
            return
        for name in chain.anti_affinity.chains:
            other = chain.key[0], name
            if other not in networks:
                continue
            ours, theirs = (
                [self.resolver.hosts.index[function.node] for function in self.placements[key].functions]
                for key in (chain.key, other)
            )
            if set(ours) & set(theirs):
                yield f"it shares a node with {name}"
            elif chain.anti_affinity.scope == "Site" and any(
                set(network.site_of[ours]) & set(network.site_of[theirs]) - {NO_SITE}
                for network in (chain.network, networks[other])
            ):
                yield f"it shares a site with {name}"

    def _instances_and_nodes(self) -> Iterator[str]:
        ours: dict[str, Counter[str]] = defaultdict(Counter)
        for key, uses in self.uses.items():
            variant, node, _ = uses[0]
            rate = sum(use[2] for use in uses)
            if any(use[:2] != (variant, node) for use in uses):
                yield f"instance {'/'.join(key)} has more than one network, function, variant or node"
            if rate > variant.capacity or len(uses) > variant.max_flows:
                yield f"instance {'/'.join(key)} is overbooked"
            ours[node].update(variant.requests(uses[0][2]))
        others: dict[str, Counter[str]] = defaultdict(Counter)
        for pod in self.snapshot.pods.values():
            if not pod.instance:
                others[pod.node].update(pod.requests)
        for gateway in gateways(self.snapshot, self.resolver.networks.values()):
            others[gateway.node].update(gateway.requests)
        for node, requests in ours.items():
            for resource, amount in requests.items():
                if amount + others[node][resource] > self.snapshot.nodes[node].allocatable.get(resource, 0):
                    yield f"{resource} of node {node} is overbooked"
