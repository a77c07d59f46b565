"""Lets refused chains preempt others, where their network and their PriorityClass allow it."""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence

from edgechain.algorithms.interface import Deadline
from edgechain.api.chain import Placements, ServiceChain
from edgechain.api.conditions import CAPACITY_REASONS, Reason, Refusal
from edgechain.model.ledger.ledger import Checkpoint
from edgechain.model.problem.chain import Chain
from edgechain.planning.disruption.repair import Repairs
from edgechain.planning.disruption.victims import search, select_victims
from edgechain.planning.errors import attribute_errors_to
from edgechain.planning.policy import Policy
from edgechain.planning.state.cluster_state import ClusterState
from edgechain.planning.state.decision import Decision

PREEMPTION = "preemption"


class Preemptor:
    """Places refused chains by evicting chains of lower priority."""

    def __init__(self, state: ClusterState, policies: Mapping[str, Policy], non_preempting: Collection[str]) -> None:
        self._state, self._policies, self._non_preempting = state, policies, non_preempting

    def run(self, chains: Sequence[Chain], deadline: Deadline) -> list[Checkpoint]:
        """For chains that have just been tried, by falling priority. Returns what the victims had."""
        entitled = [chain for chain in chains if self.may_preempt(chain)]
        if not entitled:
            return []
        victims: list[Checkpoint] = []
        deadline = deadline.within(max(self._policies[chain.network.name].time_limit for chain in entitled))
        state = self._state
        running = [c for key, c in state.resolved.items() if isinstance(c, Chain) and state.decisions[key].running]
        running.sort(key=lambda other: other.priority)
        # Pods on their way out count as gone, or a chain would preempt again while its first victims terminate.
        with state.pod_usage.without_departing() as departing:
            for position, chain in enumerate(entitled):
                if deadline.passed or not self.may_preempt(chain):
                    continue
                below = running[: bisect_left(running, chain.priority, key=lambda other: other.priority)]
                lower = [c for c in below if c.network is chain.network and state.decisions[c.key].running]
                if lower or departing:
                    with attribute_errors_to(state.sources[chain.key].metadata):
                        victims += self._displace(chain, lower, deadline.share(len(entitled) - position))
        return victims

    def may_preempt(self, chain: Chain) -> bool:
        if chain.network.spec.preemption == "Never":
            return False
        source, refusal = self._state.sources[chain.key], self._state.decisions[chain.key].refusal
        allowed = isinstance(source, ServiceChain) and source.spec.priority_class_name not in self._non_preempting
        return allowed and refusal is not None and refusal.reason in (*CAPACITY_REASONS, Reason.PREEMPTED)

    def _displace(self, chain: Chain, lower: Sequence[Chain], deadline: Deadline) -> list[Checkpoint]:
        state, ledger, key = self._state, self._state.ledger, chain.key
        was, objective = state.decisions[key], self._policies[chain.network.name].objective
        widened = state.toleration.with_current_nodes(chain, was.previous) if was.previous else chain
        with ledger.without(key):
            victims = select_victims(ledger, widened, lower, objective, deadline)
        if victims is None:
            return []
        if was.previous:
            Repairs(state, self._policies, [chain]).attempt(chain, deadline)
        elif (found := search(ledger, chain, objective, deadline).best()) and not ledger.book(chain, found.placement):
            state.decide(key, Decision(Placements.of(state.record(key, PREEMPTION, was.preemption))))
        if key not in ledger.bookings:
            for victim in victims.values():
                ledger.put_back(victim)
            return []
        told = f"it was displaced by {'/'.join(key)}, which has priority {chain.priority}"
        for other in victims:
            state.decide(other, Decision(refusal=Refusal(Reason.PREEMPTED, told), preempted_by=told))
        return list(victims.values())
