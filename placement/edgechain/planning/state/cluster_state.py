"""The ledger and the decisions, kept in step: what each chain has running is booked if it is valid, and else held.

Everything here follows from the records alone, so a restart at any instant arrives at the same books.
"""

from collections.abc import Mapping
from dataclasses import replace

from edgechain.api.chain import PlacementRecord, ServiceChain
from edgechain.api.conditions import Refusal
from edgechain.api.fields import Key
from edgechain.model.cluster.snapshot import Invalid, Inventory
from edgechain.model.ledger import records
from edgechain.model.ledger.checkpoint import lift
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.problem.chain import Chain
from edgechain.model.resolver import Catalog
from edgechain.model.traffic.gateways import gateways
from edgechain.planning.errors import blaming
from edgechain.planning.state.decision import Decision
from edgechain.planning.state.node_exceptions import Circumstances, Leniency
from edgechain.planning.state.pod_usage import Occupancy
from edgechain.planning.state.previous_placement import pinpointed, standing
from edgechain.planning.state.sharing import cohorts
from edgechain.planning.state.traffic_claims import Claims, precedence


def _catalog(inventory: Inventory) -> Catalog:
    try:
        return Catalog(inventory)
    except Exception:
        for name, network in inventory.networks.items():
            with blaming(network.metadata):
                Catalog(replace(inventory, networks={name: network}))
        raise


class Books:
    def __init__(self, inventory: Inventory, circumstances: Circumstances, earlier: Mapping[Key, Decision]) -> None:
        """`earlier` has what each chain had. It is booked by `adopt`."""
        self.catalog = _catalog(inventory)
        self.leniency = Leniency(self.catalog, inventory, circumstances)
        self.ledger = Ledger(self.catalog.hosts)
        self.gateways = gateways(inventory, self.catalog.networks.values(), circumstances.graced)
        self.occupancy = Occupancy(self.ledger, inventory.pods.values(), self.gateways)
        self.sources = dict(inventory.chains)
        self.claims = Claims()
        for key, was in earlier.items():
            self.claims.run(key, (was.placement, was.previous))
        claimants = sorted(self.sources, key=lambda key: precedence(self.sources[key], earlier[key]))
        resolved = {key: self.resolve(self.sources[key]) for key in claimants}
        self.resolved = {key: resolved[key] for key in self.sources}
        self.decisions: dict[Key, Decision] = {}
        self.waiting: dict[Key, Chain] = {}
        """The chains that could be placed and are not."""
        self.changed: set[Key] = set()

    def resolve(self, source: ServiceChain | Invalid) -> Chain | Refusal:
        """It also stakes the chain's claim to its packets."""
        with blaming(source.metadata):
            chain = self.catalog.resolve(source)
            if isinstance(chain, Chain) and isinstance(source, ServiceChain):
                return self.claims.ask(source) or chain
            return chain

    def decide(self, key: Key, decision: Decision) -> None:
        """The ledger must already have the decision's placements."""
        previous, chain = decision.previous, self.resolved[key]
        if previous:
            with blaming(self.sources[key].metadata):
                decision = replace(decision, standing=standing(self.ledger, self.catalog, key, previous))
        if decision != self.decisions.get(key):
            self.changed.add(key)
        self.decisions[key] = decision
        self.claims.run(key, (decision.placement, previous))
        if isinstance(chain, Chain) and not decision.placement:
            self.waiting[key] = chain
        else:
            self.waiting.pop(key, None)

    def record(self, key: Key, algorithm: str, moved_because: str = "") -> PlacementRecord:
        """Of a new booking."""
        record = records.write_record(self.ledger, key, algorithm, self.sources[key].metadata.uid)
        return record.model_copy(update={"moved_because": moved_because}) if moved_because else record

    def widened(self, chain: Chain, record: PlacementRecord) -> Chain:
        source = self.sources[chain.key]
        assert isinstance(source, ServiceChain)
        return self.leniency.widened(chain, source, record)

    def hold(self, key: Key, record: PlacementRecord) -> None:
        booking = self.ledger.bookings.get(key)
        excused = {function.instance for function in self.leniency.excused(key[0], record)}
        beside = booking.footprint if booking else None
        with blaming(self.sources[key].metadata):
            records.hold(self.ledger, self.catalog, self.sources[key], record, beside=beside, excused=excused)

    def overlap(self, key: Key, new: PlacementRecord, old: PlacementRecord) -> bool:
        """Hold the old placement beside the booking of the new one, unless the new one's pods need its room."""
        nodes, ledger = self.ledger.nodes, self.ledger
        unchanged = [(function.instance, function.requests) for function in old.functions]
        needed = [
            (nodes.free(resource), spot.host)
            for function, spot in zip(new.functions, ledger.bookings[key].placement.spots, strict=True)
            if (function.instance, function.requests) not in unchanged
            for resource in (*(function.requests or ()), "pods")
            if nodes.free(resource)[spot.host] >= 0
        ]
        self.hold(key, old)
        if any(free[host] < 0 for free, host in needed):
            ledger.release_hold(key)
        return key in ledger.holds

    def adopt(self, earlier: Mapping[Key, Decision]) -> None:
        """Book again what these chains have running. None of them may be in the ledger."""
        claims = {key: self._claim(key, was, record) for key, was in earlier.items() if (record := was.claimed)}
        order = sorted(claims, key=claims.__getitem__)
        grown = {key: earlier[key] for key in order if claims[key][0]}
        # A chain that has grown must not take the room of any other, valid or not, so it comes when all are counted.
        self._rebook({key: earlier[key] for key in order if key not in grown})
        for key, was in grown.items():
            assert was.claimed
            self.hold(key, was.claimed)
        self.review(grown)
        for key, was in earlier.items():
            if key not in claims:
                self.decide(key, Decision(refusal=self._unresolved(key), displaced=was.displaced))
        self.changed.update(earlier)

    def review(self, held: Mapping[Key, Decision]) -> None:
        """Book those of these held placements that are valid. Chains that share a stray get it back together."""
        for cohort in cohorts(held, lambda key: (stray.name for stray in self.ledger.holds[key].strays)):
            for key in cohort:
                lift(self.ledger, key)
            self._rebook({key: held[key] for key in cohort})

    def _rebook(self, earlier: Mapping[Key, Decision]) -> None:
        lapses = {key: self._restore(key, was.claimed) for key, was in earlier.items() if was.claimed}
        decisions = {}
        for key, was in earlier.items():
            assert was.claimed
            if lapse := lapses[key]:
                # Of a move that has not ended, the placement that was being left is the one that carries the traffic.
                decisions[key] = Decision(None, self._unresolved(key), was.previous or was.placement, lapse)
            else:
                decisions[key] = Decision(self._rewritten(key, was.claimed), previous=was.placement and was.previous)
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
        bound = all(self.occupancy.is_bound(key[0], f.instance, f.node) for f in record.functions)
        return grown, not was.placement, not bound, -chain.priority

    def _restore(self, key: Key, record: PlacementRecord) -> str | None:
        chain = self.resolved[key]
        if isinstance(chain, Refusal):
            return "its spec cannot be resolved"
        if failure := self.leniency.failure(key[0], record):
            return failure
        with blaming(self.sources[key].metadata):
            lapse = records.restore(self.ledger, self.widened(chain, record), record)
            return lapse and pinpointed(lapse, self.ledger, chain, record)

    def _rewritten(self, key: Key, old: PlacementRecord) -> PlacementRecord:
        """The record of a restored booking. A queue that has drifted is no reason to write a new one."""
        new, booking = records.write_record(self.ledger, key, old.algorithm), self.ledger.bookings[key]
        if old.moved_because:
            new = new.model_copy(update={"moved_because": old.moved_because})
        drifts = old.latency and booking.placement.ingress in booking.chain.network.queues
        return old if drifts and new.model_copy(update={"latency": old.latency}) == old else new
