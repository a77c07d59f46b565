"""The ledger at the end of a round, for scrapes to read while the planner goes on.

One is taken after every round and few are read, so it only copies arrays and references. Sums wait for a scrape.
"""

import copy
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from edgechain.api.fields import Key
from edgechain.model.arrays import UNLIMITED, Ints
from edgechain.model.cluster.nodes import Node
from edgechain.model.cluster.pods import is_gpu
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.topology.network import Network
from edgechain.model.usage.booking import Booking
from edgechain.model.usage.tenants import TenantUsage
from edgechain.planning.state.decision import Decision


@dataclass(frozen=True, slots=True)
class NetworkSample:
    """What one network carried."""

    network: Network
    traffic: Ints
    """By arc."""
    rules: Ints
    """By site."""
    queue_delays: Mapping[int, int]
    """Of the sites that have an access queue."""


@dataclass(frozen=True, slots=True)
class LedgerSample:
    """A copy of the ledger's counters, with the nodes and links that they were about."""

    loads: Mapping[str, NetworkSample] = field(default_factory=dict)
    nodes: Sequence[Node] = ()
    """By host."""
    free: Mapping[str, Ints] = field(default_factory=dict)
    """By host, of `cpu` and of each kind of GPU."""
    bookings: Mapping[Key, Booking] = field(default_factory=dict)
    held: Mapping[Key, int | None] = field(default_factory=dict)
    """The latency of each chain whose traffic a previous placement still carries, where that can be told."""
    tenants: Mapping[tuple[str, str], TenantUsage] = field(default_factory=dict)
    """By network and namespace, of those that have a quota."""

    @classmethod
    def of(cls, ledger: Ledger, networks: Iterable[Network], decisions: Mapping[Key, Decision]) -> "LedgerSample":
        loads = {}
        for load in map(ledger.load, networks):
            delays = {site: load.queue_delay(site) for site in load.network.queues}
            loads[load.network.name] = NetworkSample(
                copy.copy(load.network), load.traffic.copy(), load.rules.copy(), delays
            )
        offered = set[str]().union(*(node.allocatable for node in ledger.nodes.hosts.nodes))
        free = {resource: ledger.nodes.free(resource).copy() for resource in ("cpu", *filter(is_gpu, offered))}
        # A chain that holds only a standby's previous placement has no health of one.
        healths = {key: health for key in ledger.holds if (health := decisions[key].previous_health)}
        held = {key: health.latency for key, health in healths.items()}
        tenants = {(network.name, namespace): usage for (network, namespace), usage in ledger.tenants.usage.items()}
        return cls(loads, list(ledger.nodes.hosts.nodes), free, ledger.bookings.copy(), held, tenants)

    def latencies(self) -> Iterator[tuple[Key, float]]:
        """Of the slowest placement that carries each chain's traffic. Infinite behind a queue that overflows."""
        latencies: dict[Key, int | None] = {
            key: booking.transit + self.loads[booking.chain.network.name].queue_delays.get(booking.placement.ingress, 0)
            for key, booking in self.bookings.items()
        }
        for key, held in self.held.items():
            is_split = key in self.bookings and any(path.chain.role.share for path in self.bookings[key].paths)
            latencies[key] = max(held or 0, latencies[key] or 0) if is_split else held
        for key, latency in latencies.items():
            if latency is not None:
                yield key, latency if latency < UNLIMITED else float("inf")
