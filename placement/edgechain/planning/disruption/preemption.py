"""Lets refused chains preempt others, where their network and their PriorityClass allow it.

A chain whose pods admission refuses does nothing with its room, so any chain that waits may have that. An optional
standby gives way to any chain of higher priority, whatever the network says, since that stops nothing.
"""

from bisect import bisect_left
from collections.abc import Callable, Collection, Mapping, Sequence

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.multipath.batch import admit
from edgechain.algorithms.multipath.paths import PathFinder
from edgechain.algorithms.search import Search
from edgechain.algorithms.search.congestion_weights import CongestionWeights
from edgechain.api.chain import ServiceChain
from edgechain.api.conditions import CAPACITY_REASONS, Reason, Refusal
from edgechain.api.fields import Key
from edgechain.api.placement import Placements
from edgechain.model.ledger.ledger import Checkpoint
from edgechain.model.problem.chain import Chain
from edgechain.model.usage.booking import Booking
from edgechain.planning.disruption.repair import Repairs
from edgechain.planning.disruption.victims import select_victims
from edgechain.planning.errors import attribute_errors_to
from edgechain.planning.policy import Policy
from edgechain.planning.state.cluster_state import ClusterState
from edgechain.planning.state.decision import Decision

PREEMPTION = "preemption"
_GAVE_WAY = "its pods were refused, so it gave up its room to"
"""A chain that is told this displaces nobody in turn, or a running chain would be stopped for one that cannot run."""


class Preemptor:
    """Places refused chains by evicting chains of lower priority."""

    def __init__(self, state: ClusterState, policies: Mapping[str, Policy], non_preempting: Collection[str]) -> None:
        self._state, self._policies, self._non_preempting = state, policies, non_preempting

    def run(self, chains: Sequence[Chain], deadline: Deadline) -> list[Checkpoint]:
        """For chains that have just been tried, by falling priority. Returns what the victims had."""
        idle = self._idle()
        entitled = [chain for chain in chains if self.may_take_room(chain) or (idle and self.wants_room(chain))]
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
                turn = deadline.share(len(entitled) - position)
                if (idle := [c for c in idle if state.decisions[c.key].running]) and self.wants_room(chain):
                    victims += self._displace(chain, idle, f"{_GAVE_WAY} {'/'.join(chain.key)}", turn)
                if not deadline.passed and self._outranks_a_standby(chain):
                    victims += self._displace_standbys(chain, turn)
                if deadline.passed or not self.may_preempt(chain):
                    continue
                below = running[: bisect_left(running, chain.priority, key=lambda other: other.priority)]
                lower = [c for c in below if c.network is chain.network and state.decisions[c.key].running]
                if lower or departing:
                    told = f"it was displaced by {'/'.join(chain.key)}, which has priority {chain.priority}"
                    victims += self._displace(chain, lower, told, turn)
        return victims

    def _idle(self) -> list[Chain]:
        """The chains with an instance that admission refuses on every path, and no previous placement to serve them."""
        state, refused = self._state, self._state.incumbents.exceptions.refused

        def is_refused(key: Key) -> bool:
            paths = state.decisions[key].placements.valid
            return all(any((key[0], f.instance) in refused for f in record.functions) for record in paths)

        instances = filter(None, (state.ledger.instances.named(*key) for key in refused))
        users = sorted({key for instance in instances for key in instance.users if key not in state.ledger.holds})
        return [chain for key in users if is_refused(key) and isinstance(chain := state.resolved[key], Chain)]

    def wants_room(self, chain: Chain) -> bool:
        """Whether other chains may be why it is refused."""
        decision = self._state.decisions[chain.key]
        if not decision.refusal or decision.preempted_by.startswith(_GAVE_WAY):
            return False
        return decision.refusal.reason in (*CAPACITY_REASONS, Reason.PREEMPTED)

    def may_take_room(self, chain: Chain) -> bool:
        """Whether a refused chain can have more room than is free."""
        return self.may_preempt(chain) or self._outranks_a_standby(chain)

    def _outranks_a_standby(self, chain: Chain) -> bool:
        priorities = self._state.optional_standbys
        return bool(priorities) and min(priorities) < chain.priority and self.wants_room(chain)

    def may_preempt(self, chain: Chain) -> bool:
        if chain.network.spec.preemption == "Never":
            return False
        source = self._state.sources[chain.key]
        allowed = isinstance(source, ServiceChain) and source.spec.priority_class_name not in self._non_preempting
        return allowed and self.wants_room(chain)

    def _displace(self, chain: Chain, others: Sequence[Chain], told: str, deadline: Deadline) -> list[Checkpoint]:
        """Place a chain at the cost of as few of the others as will do."""
        with attribute_errors_to(self._state.sources[chain.key].metadata):
            victims = self._place(chain, others, self._state.ledger.take_out, deadline)
        for victim in victims:
            self._state.decide(victim.key, Decision(refusal=Refusal(Reason.PREEMPTED, told), preempted_by=told))
        return victims

    def _displace_standbys(self, chain: Chain, deadline: Deadline) -> list[Checkpoint]:
        state = self._state
        keys = (key for priority, keys in state.optional_standbys.items() if priority < chain.priority for key in keys)
        lower = [state.ledger.bookings[key].chain for key in sorted(keys)]

        def active(key: Key) -> Placements:
            return Placements(state.decisions[key].placements.active)

        def evict(key: Key) -> None:
            state.ledger.take_out(key, keep_booking=True)
            state.ledger.set_paths(key, [path for path in state.ledger.paths(key) if not path.chain.role.is_standby])
            state.hold(key, active(key).previous)

        with attribute_errors_to(state.sources[chain.key].metadata):
            victims = self._place(chain, lower, evict, deadline)
        told = f"its standby gave way to {'/'.join(chain.key)}, which has priority {chain.priority}"
        for victim in victims:
            state.decide(victim.key, Decision(active(victim.key), standby_refusal=Refusal(Reason.NO_STANDBY, told)))
        return victims

    def _place(
        self, chain: Chain, lower: Sequence[Chain], evict: Callable[[Key], object], deadline: Deadline
    ) -> list[Checkpoint]:
        state, ledger, key = self._state, self._state.ledger, chain.key
        was, objective = state.decisions[key], self._policies[chain.network.name].objective
        widened = state.for_move(chain, was.previous) if was.previous else chain
        is_plain = not chain.is_multipath and len(was.placements) < 2
        finder = PathFinder(ledger, chain, objective, deadline)

        def fit() -> Sequence[Booking]:
            if is_plain:
                if found := Search(ledger, widened, CongestionWeights(ledger, widened, objective), deadline).lightest():
                    ledger.book(widened, found.placement)
            elif was.previous:
                Repairs(state, self._policies, [chain]).fits(chain, deadline)
            else:
                admit(finder)
            paths = ledger.paths(key)
            ledger.take_out(key)
            return paths

        with ledger.without(key):
            victims = select_victims(ledger, fit, lower, evict, lambda: not deadline.passed)
        if victims is None:
            return []
        if was.previous:
            Repairs(state, self._policies, [chain]).attempt(chain, deadline)
        elif admit(finder):
            state.decide(key, Decision(state.first_records(key, PREEMPTION, was.preemption)))
        if key not in ledger.bookings:
            for victim in victims.values():
                ledger.roll_back(victim)
            return []
        return list(victims.values())
