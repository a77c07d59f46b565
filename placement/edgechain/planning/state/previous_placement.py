"""Why a placement is no longer valid, and how it fares while it still runs."""

from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from edgechain.api.chain import PlacementRecord
from edgechain.api.fields import Key
from edgechain.model.ledger.draft import Violation
from edgechain.model.ledger.ledger import Footprint, Ledger
from edgechain.model.problem.chain import Chain
from edgechain.model.resolver import Resolver
from edgechain.model.topology.network import Network


@dataclass(frozen=True, slots=True)
class PreviousHealth:
    latency: int | None = None
    """On the links as they are now. None if that cannot be told."""
    broken: str = ""
    """Where a route has come apart."""
    is_sound: bool = False
    """Whether it still has all that it was given, so that only an edit or its latency can have made it invalid."""


def previous_health(ledger: Ledger, resolver: Resolver, key: Key, record: PlacementRecord) -> PreviousHealth:
    """Of a placement that the ledger holds."""
    held = ledger.holds[key]
    if not held.network:
        return PreviousHealth()
    if broken := _gap(held.network, record):
        return PreviousHealth(broken=broken)
    sound = len(held.slots) == len(record.functions) and _has_room(ledger, held)
    return PreviousHealth(_latency(ledger, resolver, held.network, key[0], record), is_sound=sound)


def describe_violation(invalid_reason: str, ledger: Ledger, chain: Chain, record: PlacementRecord) -> str:
    """The ledger names the rule that a record breaks. Its owner also needs the node or the link."""
    network = chain.network
    if invalid_reason is Violation.NODE_CAPACITY:
        members = {member.name: member for member in chain.members}
        for f in record.functions:
            variant = next(o.variant for o in members[f.name].options if o.variant.processor == f.variant)
            starts = not ledger.instances.named(chain.key[0], f.instance)
            for resource, amount in variant.requests(chain.rate).items() if starts else ():
                if amount > ledger.nodes.free(resource)[network.hosts.index[f.node]]:
                    return f"the node {f.node} has too little {resource} for {f.name}"
    if invalid_reason is Violation.BANDWIDTH:
        for (tail, head), times in Counter(ends for route in record.routes for ends in pairwise(route.path)).items():
            arc = network.graph.index.get((network.index[tail], network.index[head]))
            if arc is not None and ledger.load(network).traffic[arc] + times * chain.rate > network.bandwidth[arc]:
                return f"the link from {tail} to {head} has no room for it"
    return invalid_reason


def _gap(network: Network, record: PlacementRecord) -> str:
    for route in record.routes:
        if gone := next((site for site in route.path if site not in network.index), None):
            return f"the site {gone} is gone"
        for tail, head in pairwise(route.path):
            if (network.index[tail], network.index[head]) not in network.graph.index:
                return f"the link between {tail} and {head} is down or gone"
    return ""


def _latency(
    ledger: Ledger, resolver: Resolver, network: Network, namespace: str, record: PlacementRecord
) -> int | None:
    """From the record alone, since the spec may by now have other functions. Routes are recorded in order."""
    delays = {}
    for function in record.functions:
        variant = resolver.variant(network, (namespace, function.function or function.name), function.variant)
        if not variant or function.site not in network.index:
            return None
        delays[function.name] = int(variant.delay[network.index[function.site]])
    done = {"ingress": 0}
    for route in record.routes:
        travel = network.path_latency(tuple(network.index[site] for site in route.path))
        done[route.to] = max(done.get(route.to, 0), done.get(route.from_, 0) + travel + delays.get(route.to, 0))
    return max(done.values()) + ledger.load(network).queue_delay(network.index.get(record.ingress, -1))


def _has_room(ledger: Ledger, held: Footprint) -> bool:
    assert held.network
    network, load = held.network, ledger.load(held.network)
    instances = [instance for slot in held.slots if (instance := ledger.instances.at(slot))]
    return (
        all(load.traffic[arc] <= network.bandwidth[arc] for arc in held.arcs)
        and all(load.rules[site] <= network.table_size[site] for site in held.sites)
        and all(i.rate <= i.slot.variant.capacity and i.flows <= i.slot.variant.max_flows for i in instances)
    )
