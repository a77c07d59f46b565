"""The ledger and the decisions, kept in step: what each chain has running is booked if it is valid, and else held.

Everything here follows from the records alone, so a restart at any instant arrives at the same books.
"""

from collections.abc import Mapping
from dataclasses import replace

from edgechain.api.chain import PlacementRecord, Placements, ServiceChain
from edgechain.api.conditions import Refusal
from edgechain.api.fields import Key
from edgechain.model.cluster.snapshot import Invalid, Snapshot
from edgechain.model.constraints.base import Violation
from edgechain.model.ledger import records
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.problem.chain import Chain
from edgechain.model.resolver import Resolver
from edgechain.model.traffic.gateways import gateways
from edgechain.planning.errors import attribute_errors_to
from edgechain.planning.state.decision import Decision
from edgechain.planning.state.node_exceptions import GraceToleration, NodeExceptions
from edgechain.planning.state.pod_usage import PodUsage
from edgechain.planning.state.previous_placement import previous_health
from edgechain.planning.state.sharing import sharing_groups
from edgechain.planning.state.traffic_claims import TrafficClaims, precedence


def _resolver(snapshot: Snapshot) -> Resolver:
    try:
        return Resolver(snapshot)
    except Exception:
        for name, network in snapshot.networks.items():
            with attribute_errors_to(network.metadata):
                Resolver(replace(snapshot, networks={name: network}))
        raise


class ClusterState:
    def __init__(self, snapshot: Snapshot, node_exceptions: NodeExceptions, earlier: Mapping[Key, Decision]) -> None:
        """`earlier` has what each chain had. It is booked by `restore_all`."""
        self.resolver = _resolver(snapshot)
        self.toleration = GraceToleration(self.resolver, snapshot, node_exceptions)
        self.ledger = Ledger(self.resolver.hosts)
        self.gateways = gateways(snapshot, self.resolver.networks.values(), node_exceptions.graced)
        self.pod_usage = PodUsage(self.ledger, snapshot.pods.values(), self.gateways)
        self.sources = dict(snapshot.chains)
        self.traffic_claims = TrafficClaims()
        for key, was in earlier.items():
            self.traffic_claims.run(key, was.placements.records)
        claimants = sorted(self.sources, key=lambda key: precedence(self.sources[key], earlier[key]))
        resolved = {key: self.resolve(self.sources[key]) for key in claimants}
        self.resolved = {key: resolved[key] for key in self.sources}
        self.decisions: dict[Key, Decision] = {}
        self.waiting: dict[Key, Chain] = {}
        """The chains that could be placed and are not."""
        self.changed: set[Key] = set()

    def resolve(self, source: ServiceChain | Invalid) -> Chain | Refusal:
        """It also stakes the chain's claim to its packets."""
        with attribute_errors_to(source.metadata):
            chain = self.resolver.resolve(source)
            if isinstance(chain, Chain) and isinstance(source, ServiceChain):
                return self.traffic_claims.acquire(source) or chain
            return chain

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

    def record(self, key: Key, algorithm: str, cause: Violation | None = None) -> PlacementRecord:
        """The record of a new booking. `cause` is why the chain has left its last placement."""
        record = records.write_record(self.ledger, key, algorithm, self.sources[key].metadata.uid)
        moved = {"moved_because": cause.message, "move_reason": cause.reason.value} if cause and cause.message else {}
        return record.model_copy(update=moved) if moved else record

    def with_current_nodes(self, chain: Chain, record: PlacementRecord) -> Chain:
        source = self.sources[chain.key]
        assert isinstance(source, ServiceChain)
        return self.toleration.with_current_nodes(chain, source, record)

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

    def restore_all(self, earlier: Mapping[Key, Decision]) -> None:
        """Book again what these chains have running. None of them may be in the ledger."""
        traffic_claims = {key: self._claim(key, was, record) for key, was in earlier.items() if (record := was.running)}
        order = sorted(traffic_claims, key=traffic_claims.__getitem__)
        grown = {key: earlier[key] for key in order if traffic_claims[key][0]}
        # A chain that has grown must not take the room of any other, valid or not, so it comes when all are counted.
        self._rebook({key: earlier[key] for key in order if key not in grown})
        for key, was in grown.items():
            assert was.running
            self.hold(key, was.running)
        self.review(grown)
        for key, was in earlier.items():
            if key not in traffic_claims:
                self.decide(key, Decision(refusal=self._unresolved(key), preempted_by=was.preempted_by))
        self.changed.update(earlier)

    def review(self, held: Mapping[Key, Decision]) -> None:
        """Book those of these held placements that are valid. Chains that share an orphan get it back together."""
        for group in sharing_groups(held, lambda key: (orphan.name for orphan in self.ledger.holds[key].orphans)):
            for key in group:
                self.ledger.take_out(key)
            self._rebook({key: held[key] for key in group})

    def _rebook(self, earlier: Mapping[Key, Decision]) -> None:
        invalid_reasons = {key: self._restore(key, was.running) for key, was in earlier.items() if was.running}
        decisions = {}
        for key, was in earlier.items():
            assert was.running
            if invalid_reason := invalid_reasons[key]:
                # Of a move that has not ended, the placement that was being left is the one that carries the traffic.
                decisions[key] = Decision(
                    Placements.of(previous=was.previous or was.placement), self._unresolved(key), invalid_reason
                )
            else:
                decisions[key] = Decision(
                    Placements.of(self._rewritten(key, was.running), was.placement and was.previous)
                )
            if previous := decisions[key].previous:
                self.hold(key, previous)
        for key, decision in decisions.items():
            self.decide(key, decision)

    def _unresolved(self, key: Key) -> Refusal | None:
        chain = self.resolved[key]
        return chain if isinstance(chain, Refusal) else None

    def _claim(self, key: Key, was: Decision, record: PlacementRecord) -> tuple[bool, bool, bool, int]:
        """Who keeps room that has shrunk: the unchanged, the placed, those with pods there, the higher priority."""
        chain = self.resolved[key]
        if isinstance(chain, Refusal):
            return False, True, True, 0
        grown = chain.rate > (record.rate or chain.rate) or records.asks_more(chain, record)
        bound = all(self.pod_usage.is_bound(key[0], f.instance, f.node) for f in record.functions)
        return grown, not was.placement, not bound, -chain.priority

    def _restore(self, key: Key, record: PlacementRecord) -> Violation | None:
        chain = self.resolved[key]
        if isinstance(chain, Refusal):
            return Violation("its spec cannot be resolved")
        if failure := self.toleration.failure(key[0], record):
            return failure
        with attribute_errors_to(self.sources[key].metadata):
            return records.restore(self.ledger, self.with_current_nodes(chain, record), record)

    def _rewritten(self, key: Key, old: PlacementRecord) -> PlacementRecord:
        """The record of a restored booking. A queue that has drifted is no reason to write a new one."""
        new, booking = records.write_record(self.ledger, key, old.algorithm), self.ledger.bookings[key]
        if old.moved_because:
            new = new.model_copy(update={"moved_because": old.moved_because, "move_reason": old.move_reason})
        drifts = old.latency and booking.placement.ingress in booking.chain.network.queues
        return old if drifts and new.model_copy(update={"latency": old.latency}) == old else new
