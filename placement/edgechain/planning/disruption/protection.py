"""Gives standbys to the placed chains that lack them. It comes after all admissions, so a standby costs none."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.multipath.pairs import PairSearch
from edgechain.api.fields import Key
from edgechain.api.placement import ChainPath, MoveReason, Placements
from edgechain.model.constraints.base import Violation
from edgechain.model.problem.chain import Chain
from edgechain.model.usage.footprint import Footprint
from edgechain.planning.diagnosis import no_standby
from edgechain.planning.disruption.mover import makes_before_breaking
from edgechain.planning.disruption.repair import REPAIR
from edgechain.planning.disruption.replanner import Replanner
from edgechain.planning.errors import attribute_errors_to
from edgechain.planning.policy import Policy
from edgechain.planning.state.cluster_state import ClusterState
from edgechain.planning.state.decision import Decision

_IN_THE_WAY = Violation("it left no way for a standby")
_MAY_PASS = (MoveReason.NODE, MoveReason.LINK, MoveReason.LATENCY)


class Protection:
    """One pass over unprotected chains."""

    def __init__(self, state: ClusterState, policies: Mapping[str, Policy], running: Mapping[Key, Placements]) -> None:
        """`running` has what each chain had when this run of the planner began. Any other placement has no pods yet."""
        self._state, self._ledger, self._policies, self._running = state, state.ledger, policies, running
        self.postponed: list[Key] = []

    def run(self, chains: Sequence[Chain], deadline: Deadline, patience: Deadline) -> dict[Key, list[Footprint]]:
        """The chains share the time limit. Returns those whose paths have changed, each with what it had.

        Once `patience` has passed, the chains that run already are postponed. New ones are not, since their active
        paths can be changed at no cost only now.
        """
        turn = deadline.turns(max(self._policies[chain.network.name].time_limit for chain in chains))
        changed = {}
        for position, chain in enumerate(chains):
            if self._running.get(chain.key) and patience.passed:
                self.postponed.append(chain.key)
                continue
            key, had = chain.key, self._ledger.checkpoint(chain.key)
            was = self._state.decisions[key].placements
            with attribute_errors_to(self._state.sources[key].metadata):
                own = turn(len(chains) - position)
                if not self._attempt(chain, own, may_move=True):
                    self._ledger.roll_back(had)
                    if not self._attempt(chain, own, may_move=False):
                        self._ledger.roll_back(had)
            if self._state.decisions[key].placements != was:
                changed[key] = had.footprints
        return changed

    def _attempt(self, chain: Chain, deadline: Deadline, *, may_move: bool) -> bool:
        """Decide a chain with as many standbys as it can have, unless an active path would have to stop first."""
        state, ledger, key = self._state, self._ledger, chain.key
        policy, old = self._policies[chain.network.name], state.decisions[key].placements
        running = self._running.get(key, old)
        ledger.take_out(key, keep_booking=True)
        if not (booking := ledger.bookings[key]).parts:
            ledger.set_paths(key, [replace(booking, chain=chain.path(old[0].id, 0, chain.rate))])
        leaving = [path.previous for path in old.active if path.previous]
        state.hold_instances(key, leaving, {function.instance for record in leaving for function in record.functions})

        replanner = Replanner(state, chain, policy.objective, deadline)
        pairs = PairSearch(replanner)
        for active in pairs.unprotected():
            # The path that a failover has just put the traffic on keeps its pods.
            has_taken_over = old.active[active.chain.role.share].latest.move_reason == MoveReason.FAILOVER
            if not replanner.keep(pairs.standby_for(active)):
                pairs.protect(active, may_move=may_move and not has_taken_over)
        refusal = no_standby(replanner, pairs, deadline) if pairs.unprotected() else None

        ledger.take_out(key, keep_booking=True)
        algorithm = REPAIR if running else old[0].latest.algorithm or REPAIR
        new = replanner.placements(algorithm, _IN_THE_WAY, running)
        wanted = Placements(path for path in new if path.placement or self._is_worth_holding(path, new, replanner))
        held = state.hold_previous(key, wanted)
        if not makes_before_breaking(Placements(wanted.active), held):
            return False
        state.decide(key, Decision(held, standby_refusal=refusal))
        return True

    def _is_worth_holding(self, standby: ChainPath, paths: Placements, replanner: Replanner) -> bool:
        """Whether a standby that cannot be repaired may become valid again as it is. It never holds up a drain."""
        old, active = standby.latest, paths.active[standby.share].latest
        violation, nodes = (
            replanner.violation(standby.id),
            [self._state.resolver.hosts.get(f.node) for f in old.functions],
        )
        ours, theirs = (
            (
                r.network,
                r.rate,
                r.traffic,
                [(f.name, f.function) for f in r.functions],
                [(h.from_, h.to) for h in r.routes],
            )
            for r in (old, active)
        )
        is_drained = any(node and node.cordoned for node in nodes)
        return bool(violation and violation.reason in _MAY_PASS) and ours == theirs and not is_drained
