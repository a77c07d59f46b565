"""Lets refused chains preempt others, where their network and their PriorityClass allow it."""

from bisect import bisect_left
from collections.abc import Collection, Mapping, Sequence

from edgechain.algorithms.interface import Deadline
from edgechain.api.chain import ServiceChain
from edgechain.api.conditions import Reason, Refusal
from edgechain.model.ledger.checkpoint import Lifted, lift
from edgechain.model.problem.chain import Chain
from edgechain.planning.disruption.repair import Repairs
from edgechain.planning.disruption.victims import FOR_WANT_OF_ROOM, make_room, search
from edgechain.planning.errors import blaming
from edgechain.planning.policy import Policy
from edgechain.planning.state.cluster_state import Books
from edgechain.planning.state.decision import Decision

PREEMPTION = "preemption"


class Displacement:
    def __init__(self, books: Books, policies: Mapping[str, Policy], non_preempting: Collection[str]) -> None:
        self._books, self._policies, self._non_preempting = books, policies, non_preempting

    def run(self, chains: Sequence[Chain], deadline: Deadline) -> list[Lifted]:
        """For chains that have just been tried, by falling priority. Returns what the victims had."""
        entitled = [chain for chain in chains if self._is_entitled(chain)]
        if not entitled:
            return []
        victims: list[Lifted] = []
        deadline = deadline.within(max(self._policies[chain.network.name].time_limit for chain in entitled))
        books = self._books
        running = [c for key, c in books.resolved.items() if isinstance(c, Chain) and books.decisions[key].claimed]
        running.sort(key=lambda other: other.priority)
        # Pods on their way out count as gone, or a chain would preempt again while its first victims terminate.
        with books.occupancy.without_departing() as departing:
            for position, chain in enumerate(entitled):
                if deadline.passed or not self._is_entitled(chain):
                    continue
                below = running[: bisect_left(running, chain.priority, key=lambda other: other.priority)]
                lower = [c for c in below if c.network is chain.network and books.decisions[c.key].claimed]
                if lower or departing:
                    with blaming(books.sources[chain.key].metadata):
                        victims += self._displace(chain, lower, deadline.share(len(entitled) - position))
        return victims

    def _is_entitled(self, chain: Chain) -> bool:
        if chain.network.spec.preemption == "Never":
            return False
        source, refusal = self._books.sources[chain.key], self._books.decisions[chain.key].refusal
        allowed = isinstance(source, ServiceChain) and source.spec.priority_class_name not in self._non_preempting
        return allowed and refusal is not None and refusal.reason in (*FOR_WANT_OF_ROOM, Reason.PREEMPTED)

    def _displace(self, chain: Chain, lower: Sequence[Chain], deadline: Deadline) -> list[Lifted]:
        books, ledger, key = self._books, self._books.ledger, chain.key
        was, objective = books.decisions[key], self._policies[chain.network.name].objective
        widened, own = books.widened(chain, was.previous) if was.previous else chain, lift(ledger, key)
        victims = make_room(ledger, widened, lower, objective, deadline)
        own.put_back()
        if victims is None:
            return []
        if was.previous:
            Repairs(books, self._policies, [chain]).attempt(chain, deadline)
        elif (found := search(ledger, chain, objective, deadline).best()) and not ledger.book(chain, found.placement):
            books.decide(key, Decision(books.record(key, PREEMPTION, was.displaced)))
        if key not in ledger.bookings:
            for victim in victims.values():
                victim.put_back()
            return []
        told = f"it was displaced by {'/'.join(key)}, which has priority {chain.priority}"
        for other in victims:
            books.decide(other, Decision(refusal=Refusal(Reason.PREEMPTED, told), displaced=told))
        return list(victims.values())
