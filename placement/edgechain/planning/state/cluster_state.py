"""The ledger and the decisions, kept in step: what a chain has running is booked if it is valid, and else held."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import count

from edgechain.api.chain import PlacementRecord, Placements, ServiceChain
from edgechain.api.conditions import Refusal
from edgechain.api.fields import Key
from edgechain.model.cluster.snapshot import Invalid, Snapshot
from edgechain.model.constraints.base import Violation
from edgechain.model.ledger import records
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.problem.chain import Chain
from edgechain.model.resolver import Resolver
from edgechain.model.usage.footprint import Footprint
from edgechain.model.usage.freed import Freed
from edgechain.planning.errors import attribute_errors_to
from edgechain.planning.state.decision import Decision
from edgechain.planning.state.dependents import Dependents
from edgechain.planning.state.node_exceptions import GraceToleration, NodeExceptions
from edgechain.planning.state.pod_usage import PodUsage
from edgechain.planning.state.previous_placement import previous_health
from edgechain.planning.state.traffic_claims import TrafficClaims


def _resolver(snapshot: Snapshot) -> Resolver:
    try:
        return Resolver(snapshot)
    except Exception:
        for name, network in snapshot.networks.items():
            with attribute_errors_to(network.metadata):
                Resolver(replace(snapshot, networks={name: network}))
        raise


class ClusterState:
    """All that the planner knows of the cluster. `restore` fills its ledger, and `update` keeps it current."""

    def __init__(self, snapshot: Snapshot, node_exceptions: NodeExceptions) -> None:
        """It has the snapshot's networks, functions, nodes and pods, and no chains yet."""
        self.resolver = _resolver(snapshot)
        self.toleration = GraceToleration(self.resolver, node_exceptions)
        self.ledger = Ledger(self.resolver.hosts)
        self.pod_usage = PodUsage(self.ledger, snapshot.pods.values())
        self.pod_usage.gateways.restore(snapshot, self.resolver.networks.values(), node_exceptions.graced)
        self.pod_usage.count(snapshot.nodes)
        self.traffic_claims = TrafficClaims()
        self.dependents = Dependents()
        self.freed = Freed(self.ledger)

        self.sources: dict[Key, ServiceChain | Invalid] = {}
        self.arrival: dict[Key, int] = {}
        """A number for each chain, which rises in the order in which they came."""
        self.resolved: dict[Key, Chain | Refusal] = {}
        self.decisions: dict[Key, Decision] = {}
        self.waiting: dict[Key, Chain] = {}
        """The chains that could be placed and are not."""
        self.changed: set[Key] = set()
        self.census: Counter[tuple[str, bool]] = Counter()
        """How many chains name each network, by whether they are placed."""
        self._counted: dict[Key, tuple[str, bool]] = {}
        self._numbers = count()

    def put_source(self, source: ServiceChain | Invalid) -> None:
        """Take a chain's spec. The caller then resolves it and decides it."""
        key = source.metadata.key
        self.sources[key] = source
        self.arrival.setdefault(key, next(self._numbers))
        self.traffic_claims.withdraw(key)

    def remove(self, key: Key) -> None:
        """Forget a chain that the ledger no longer has."""
        del self.sources[key], self.arrival[key], self.resolved[key], self.decisions[key]
        self.waiting.pop(key, None)
        self.traffic_claims.withdraw(key)
        self.traffic_claims.run(key, ())
        self.dependents.remove(key)
        self._count(key, None)
        self.changed.add(key)

    def resolve(self, key: Key) -> None:
        """Look up what a chain's spec names, and stake its claim to its packets."""
        source = self.sources[key]
        with attribute_errors_to(source.metadata):
            chain = self.resolver.resolve(source)
            if isinstance(chain, Chain) and isinstance(source, ServiceChain):
                self.resolved[key] = self.traffic_claims.acquire(source) or chain
            else:
                self.resolved[key] = chain
                self.traffic_claims.withdraw(key)

    def decide(self, key: Key, decision: Decision) -> None:
        """The ledger must already have the decision's placements."""
        previous, chain = decision.previous, self.resolved[key]
        if previous:
            with attribute_errors_to(self.sources[key].metadata):
                decision = replace(decision, previous_health=previous_health(self.ledger, self.resolver, key, previous))
        if decision != self.decisions.get(key):
            self.changed.add(key)
        self.decisions[key] = decision
        self.traffic_claims.run(key, decision.placements.records)
        if isinstance(chain, Chain) and not decision.placement:
            self.waiting[key] = chain
        else:
            self.waiting.pop(key, None)
        source = self.sources[key]
        self.dependents.put(source, decision)
        self._count(key, (source.spec.network, bool(decision.placement)) if isinstance(source, ServiceChain) else None)

    def _count(self, key: Key, under: tuple[str, bool] | None) -> None:
        if key in self._counted:
            self.census[self._counted.pop(key)] -= 1
        if under:
            self._counted[key] = under
            self.census[under] += 1

    def nodes_of(self, footprints: Iterable[Footprint]) -> set[str]:
        return {self.resolver.hosts.nodes[host].name for footprint in footprints for host in footprint.hosts}

    def take_out(self, key: Key) -> set[str]:
        """Release all that a chain has in the ledger. Returns the nodes whose pods have to be counted again."""
        footprints = list(self.ledger.footprints(key))
        for footprint in footprints:
            self.freed.before_releasing(key, footprint)
        self.ledger.take_out(key)
        return self.nodes_of(footprints)

    def has_released(self, key: Key, *footprints: Footprint) -> None:
        """Take note that the ledger has given up all or some of what a chain had."""
        for footprint in footprints:
            self.freed.after_releasing(key, footprint)
        self.pod_usage.count(self.nodes_of(footprints))

    def end_move(self, key: Key, placement: PlacementRecord) -> None:
        """Let go of a chain's previous placement, unless it has since been sent elsewhere than to this one."""
        decision = self.decisions.get(key)
        if decision and decision.previous and decision.placement == placement:
            self.freed.before_releasing(key, self.ledger.holds[key])
            self.pod_usage.count(self.nodes_of([self.ledger.release_hold(key)]))
            self.decide(key, Decision(Placements.of(placement)))

    def record(self, key: Key, algorithm: str, cause: Violation | None = None) -> PlacementRecord:
        """The record of a new booking. `cause` is why the chain has left its last placement."""
        record = records.write_record(self.ledger, key, algorithm, self.sources[key].metadata.uid)
        moved = {"moved_because": cause.message, "move_reason": cause.reason.value} if cause and cause.message else {}
        return record.model_copy(update=moved) if moved else record

    def hold(self, key: Key, record: PlacementRecord) -> None:
        booking = self.ledger.bookings.get(key)
        excused = {function.instance for function in self.toleration.excused(key[0], record)}
        beside = booking.footprint if booking else None
        with attribute_errors_to(self.sources[key].metadata):
            records.hold(self.ledger, self.resolver, self.sources[key], record, beside=beside, excused=excused)

    def hold_previous(self, key: Key, new: PlacementRecord, old: PlacementRecord) -> bool:
        """Hold the old placement beside the booking of the new one, unless the new one's pods need its room."""
        nodes, ledger = self.ledger.nodes, self.ledger
        unchanged = [(function.instance, function.requests) for function in old.functions]
        needed = [
            (nodes.free(resource), slot.host)
            for function, slot in zip(new.functions, ledger.bookings[key].placement.slots, strict=True)
            if (function.instance, function.requests) not in unchanged
            for resource in (*(function.requests or ()), "pods")
            if nodes.free(resource)[slot.host] >= 0
        ]
        self.hold(key, old)
        if any(free[host] < 0 for free, host in needed):
            ledger.release_hold(key)
        return key in ledger.holds
