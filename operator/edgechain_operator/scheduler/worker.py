"""The planner's side of the planning loop. It runs off the event loop, one call at a time, and touches no cache."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace

from edgechain.algorithms.interface import Deadline
from edgechain.api.chain import Placements, ServiceChain
from edgechain.api.conditions import CAPACITY_REASONS, PLACED, Reason, Refusal
from edgechain.api.fields import Key
from edgechain.api.network import EdgeNetwork, EdgeNetworkStatus, RoundStatus
from edgechain.api.traffic import GatewayStatus
from edgechain.model.cluster.snapshot import Invalid, Snapshot
from edgechain.model.problem.variant import Variant
from edgechain.planning.cycle import Cycle
from edgechain.planning.network_status import link_usage, round_status, site_usage
from edgechain.planning.planner import Planner
from edgechain.planning.state.decision import Decision
from edgechain_operator.health.conditions import valid_condition
from edgechain_operator.metrics import LedgerSample
from edgechain_operator.scheduler.changes import Changes

_FOLLOW_THE_LOAD = (*CAPACITY_REASONS, Reason.DECLINED_BY_ALGORITHM)


@dataclass(frozen=True, slots=True)
class ScheduleResult:
    """A decision, with the spec that it is about."""

    source: ServiceChain | Invalid
    decision: Decision
    variants: Mapping[str, Variant]
    """What each instance runs, by its name. A previous placement's are in it as far as their function still suits."""


@dataclass(frozen=True, slots=True)
class NetworkReport:
    source: EdgeNetwork | Invalid
    status: EdgeNetworkStatus


class PlannerWorker:
    def __init__(self) -> None:
        self._planner = Planner(Snapshot())
        self._published: dict[Key, ScheduleResult] = {}
        self._removed: set[Key] = set()
        self._to_rebalance: set[str] = set()
        self._last_rounds: dict[str, tuple[str, RoundStatus]] = {}
        """By network, with its UID."""

    @property
    def has_work(self) -> bool:
        return self._planner.has_work or bool(self._to_rebalance)

    @property
    def is_stale(self) -> bool:
        return self._planner.is_stale

    def apply(self, changes: Changes) -> None:
        """Bring the planner up to date. That also rechecks every decision that the changes bear on."""
        planner = self._planner
        if changes.snapshot:
            chains = changes.snapshot.chains
            self._removed |= self._published.keys() - chains.keys()
            decided = {
                key: decision
                for key, decision in planner.decisions.items()
                if key in chains and chains[key].metadata.uid == planner.sources[key].metadata.uid
            }
            for key, placement in changes.completed_moves.items():
                if key in decided and decided[key].placement == placement:
                    decided[key] = Decision(Placements.of(placement))
            self._planner = planner = Planner(
                changes.snapshot, decided=decided, node_exceptions=changes.node_exceptions
            )
        # Before any edit, which would otherwise fall back on a placement that has just been relieved.
        for key, placement in changes.completed_moves.items():
            planner.end_move(key, placement)
        self._to_rebalance |= changes.rebalance
        for key, source in changes.chains.items():
            if source is None:
                planner.remove(key)
        for node, pods in changes.pods.items():
            planner.set_pods(node, pods)
        for source in filter(None, changes.chains.values()):
            planner.put(source)

    def plan(self, deadline: Deadline, has_pending: Callable[[], bool] = lambda: False) -> list[Cycle]:
        planner = self._planner
        cycles = planner.run(deadline, has_pending=has_pending)
        for name, cycle in {cycle.network: cycle for cycle in cycles if cycle.placed}.items():
            status = round_status(planner.ledger, planner.resolver.networks[name], cycle)
            self._last_rounds[name] = planner.networks[name].metadata.uid, status
        while self._to_rebalance and not planner.has_work:  # whoever waits for room has it first
            planner.rebalance(self._to_rebalance.pop(), deadline)
        return cycles

    def results(self) -> dict[Key, ScheduleResult | None]:
        """Of the chains that have been decided since the last call; None for one that is gone."""
        planner, news = self._planner, dict[Key, ScheduleResult | None]()
        for key in planner.take_changed() | self._removed:
            if key not in planner.sources:
                self._published.pop(key, None)
                news[key] = None
                continue
            source, decision, published = planner.sources[key], planner.decisions[key], self._published.get(key)
            known = published.decision if published and published.source.metadata.uid == source.metadata.uid else None
            known = known or Decision.recorded(source.status)
            if decision.previous and decision.previous not in known.placements.records:
                planner.put(source, known)  # it was overtaken before anyone was told, so it never ran
            elif not decision.is_pending:
                used = (planner.ledger.instances.at(s) for has in planner.ledger.footprints(key) for s in has.slots)
                variants = {instance.name: instance.slot.variant for instance in used if instance and instance.name}
                news[key] = self._published[key] = ScheduleResult(
                    source, decision if published else _as_stored(source, decision), variants
                )
        self._removed.clear()
        return news

    def networks(self) -> dict[str, NetworkReport]:
        planner = self._planner
        counts = Counter(
            (source.spec.network, key in planner.ledger.bookings)
            for key, source in planner.sources.items()
            if not isinstance(source, Invalid)
        )
        return {
            name: NetworkReport(source, self._usage(source, counts[name, True], counts[name, False]))
            for name, source in planner.networks.items()
        }

    def sample(self) -> LedgerSample:
        planner = self._planner
        return LedgerSample.of(planner.ledger, planner.resolver.networks.values(), planner.decisions)

    def _usage(self, source: EdgeNetwork | Invalid, placed: int, waiting: int) -> EdgeNetworkStatus:
        status = EdgeNetworkStatus(
            observed_generation=source.metadata.generation,
            conditions=(valid_condition(source),),
            placed_chains=placed,
            waiting_chains=waiting,
        )
        if isinstance(source, Invalid):
            return status
        ledger, network = self._planner.ledger, self._planner.resolver.networks[source.metadata.name]
        sites, links = site_usage(ledger, network), link_usage(ledger, network, source.spec.links)
        uid, cycle = self._last_rounds.get(network.name, (None, None))
        last_round = cycle if uid == source.metadata.uid else source.status.last_round
        nodes = sum(site.nodes for site in sites)
        gateways = tuple(
            GatewayStatus(site=gateway.site, instance=gateway.instance, node=gateway.node)
            for gateway in self._planner.gateways
            if gateway.network == network.name
        )
        usage = {"nodes": nodes, "last_round": last_round, "sites": sites, "links": links}
        return status.model_copy(update=usage | {"gateways": gateways if source.spec.traffic else None})


def _as_stored(source: ServiceChain | Invalid, decision: Decision) -> Decision:
    """After a restart, keep the words of a refusal that still stands. Its figures have drifted, and that is no news."""
    stored = next((condition for condition in source.status.conditions if condition.type == PLACED), None)
    refusal = decision.refusal
    if not stored or not refusal or refusal.reason not in _FOLLOW_THE_LOAD or decision.previous:
        return decision
    if (stored.reason, stored.observed_generation) != (refusal.reason, source.metadata.generation):
        return decision
    return replace(decision, refusal=Refusal(refusal.reason, stored.message))
