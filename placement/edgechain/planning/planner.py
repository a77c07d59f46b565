"""Keeps the ledger of one set of networks, nodes and functions, and decides the chains that come and go on it.

When one of those three changes, make a new planner from the old one's decisions. That rebuilds the ledger from the
records, exactly as a restart does. A planner does no I/O, reads no clock but its deadlines, and belongs to one thread
at a time.
"""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace

import numpy as np

from edgechain.algorithms.interface import Deadline
from edgechain.api.chain import PlacementRecord, ServiceChain
from edgechain.api.conditions import Reason, Refusal
from edgechain.api.fields import Key
from edgechain.api.network import EdgeNetwork
from edgechain.model.cluster.pods import Pod
from edgechain.model.cluster.snapshot import Invalid, Inventory
from edgechain.model.ledger.checkpoint import lift
from edgechain.model.ledger.ledger import Footprint
from edgechain.model.problem.chain import Chain
from edgechain.model.topology.network import Network
from edgechain.planning.cycle import Round, play
from edgechain.planning.disruption.preemption import Displacement
from edgechain.planning.disruption.rebalancing import Rebalancer
from edgechain.planning.disruption.repair import Repairs
from edgechain.planning.errors import blaming
from edgechain.planning.policy import Overrides, Policy
from edgechain.planning.state.cluster_state import Books
from edgechain.planning.state.decision import Decision
from edgechain.planning.state.node_exceptions import Circumstances


class Planner:
    def __init__(
        self,
        inventory: Inventory,
        overrides: Overrides = Overrides(),  # noqa: B008
        decided: Mapping[Key, Decision] | None = None,
        circumstances: Circumstances | None = None,
    ) -> None:
        """Books every placement that is still valid: from `decided` where that has the chain, else from its status.

        With `circumstances` there is a live cluster, and a move lasts until `end_move`. Without, it ends at once.
        """
        self.policies: dict[str, Policy] = {}
        self.networks = dict(inventory.networks)
        """As declared, but invalid too if the algorithm refuses the parameters."""
        for name, network in inventory.networks.items():
            if isinstance(network, EdgeNetwork):
                with blaming(network.metadata):
                    try:
                        self.policies[name] = Policy.of(network.spec.placement, overrides)
                    except ValueError as error:
                        self.networks[name] = Invalid(network.metadata, f"spec.placement.parameters: {error}")
        earlier = {key: (decided or {}).get(key) or _recorded(source) for key, source in inventory.chains.items()}
        inventory = replace(inventory, networks=self.networks)
        self._books = books = Books(inventory, circumstances or Circumstances(), earlier)
        self.gateways = books.gateways
        self.catalog, self.ledger, self.sources, self.decisions = (
            books.catalog,
            books.ledger,
            books.sources,
            books.decisions,
        )
        self.is_stale = False
        """Whether other pods have taken room that is booked. A new planner finds out who has lost it."""

        self._is_live = circumstances is not None
        self._displacement = Displacement(books, self.policies, inventory.non_preempting)
        self._vacated: set[int] = set()
        self._balanced: set[str] = set()
        """The networks where rebalancing has nothing to gain until something changes."""
        self._random = np.random.default_rng(0)
        books.adopt(earlier)
        books.occupancy.recount(range(len(self.catalog.hosts)))
        self._due = set(books.waiting)

    def put(self, source: ServiceChain | Invalid, earlier: Decision | None = None) -> None:
        """Take a new chain, or a new spec of one. It keeps its placement (or that of `earlier`) if that is valid."""
        key, books = source.metadata.key, self._books
        if key in self.sources:
            if not earlier and self.sources[key].metadata.uid == source.metadata.uid:
                earlier = replace(self.decisions[key], displaced="")
            self._withdraw(key)
        self.sources[key], books.resolved[key] = source, books.resolve(source)
        books.adopt({key: earlier or _recorded(source)})
        self._balanced.clear()
        if key in books.waiting:
            self._due.add(key)

    def remove(self, key: Key) -> None:
        if key in self.sources:
            self._withdraw(key)
            del self.sources[key], self._books.resolved[key], self.decisions[key]
            self._books.claims.run(key, ())
            self._books.changed.add(key)

    def set_pods(self, node: str, pods: Iterable[Pod]) -> None:
        """Take all the pods that are now on a node."""
        freed, squeezed = self._books.occupancy.replace(node, pods)
        self.is_stale |= squeezed
        if freed:
            self._room_has_appeared()

    def end_move(self, key: Key, placement: PlacementRecord) -> None:
        """Let go of a chain's previous placement, unless it has since been sent elsewhere than to this one."""
        decision = self.decisions.get(key)
        if decision and decision.previous and decision.placement == placement:
            self._vacate(self.ledger.release_hold(key))
            self._books.decide(key, Decision(placement))

    @property
    def has_work(self) -> bool:
        """Whether some waiting chain is new, or has not been tried since room last appeared."""
        return bool(self._due) or self._books.claims.has_news

    def take_changed(self) -> set[Key]:
        """The chains that have been decided, edited or removed since the last call."""
        changed, self._books.changed = self._books.changed, set()
        return changed

    def run(
        self,
        deadline: Deadline | None = None,
        *,
        one_by_one: bool = False,
        others_wait: Callable[[], bool] | None = None,
    ) -> list[Round]:
        """Decide the waiting chains that are due. Those that run come first, and preemption last.

        The others get a round for each network, or with `one_by_one` for each chain. `others_wait` is as in `play`.
        """
        deadline = deadline or Deadline(math.inf)
        for key in self._books.claims.take_reprieved():
            self.put(self.sources[key])
        due = [chain for key, chain in self._books.waiting.items() if key in self._due]
        self._due.clear()
        self._recount()
        by_priority = sorted(due, key=lambda chain: -chain.priority)
        lapsed = {chain.key: self.ledger.holds[chain.key] for chain in by_priority if chain.key in self.ledger.holds}
        self._repair(lapsed, deadline)

        batches: dict[Network | Chain, list[Chain]] = defaultdict(list)
        for chain in due if one_by_one else by_priority:
            if chain.key not in lapsed:
                batches[chain if one_by_one else chain.network].append(chain)
        rounds = [self._play(chains, deadline, others_wait) for chains in batches.values()]

        stranded = {key: held for key, held in lapsed.items() if key not in self.ledger.bookings}
        for victim in self._displacement.run(by_priority, deadline):
            self._vacate(victim.booking.footprint if victim.booking else None, victim.hold)
        self._account_for_moves(stranded)
        if not self._is_live and self._books.claims.has_news:  # nobody will call again
            rounds += self.run(deadline, one_by_one=one_by_one)
        return rounds

    def rebalance(self, name: str, deadline: Deadline | None = None) -> list[Key]:
        """One pass over a network that asks for it. Returns the chains that it has set moving."""
        network = self.catalog.networks.get(name)
        if not network or not network.spec.rebalancing or name in self._balanced:
            return []
        self._recount()
        policy, resolved = self.policies[name], (self._books.resolved[key] for key in sorted(self.ledger.bookings))
        chains = [chain for chain in resolved if isinstance(chain, Chain) and chain.network is network]
        first = int(self._random.integers(len(chains) or 1))  # so that passes that run out of time reach them all
        rebalancer = Rebalancer(
            self._books, chains[first:] + chains[:first], policy.objective, network.spec.rebalancing
        )
        moved = rebalancer.run((deadline or Deadline(math.inf)).within(policy.time_limit))
        self._account_for_moves({key: self.ledger.holds[key] for key in moved})
        if rebalancer.is_complete:
            self._balanced.add(name)
        return moved

    def _repair(self, lapsed: Mapping[Key, Footprint], deadline: Deadline) -> None:
        books = self._books
        books.review({key: self.decisions[key] for key in lapsed})
        Repairs(books, self.policies, [books.waiting[key] for key in lapsed if key in books.waiting]).run(deadline)
        self._account_for_moves(lapsed)
        self._recount()

    def _account_for_moves(self, before: Mapping[Key, Footprint]) -> None:
        """Those of these chains that are placed now have given up some of what they had."""
        moved = [key for key in before if key in self.ledger.bookings]
        self._vacate(*(before[key] for key in moved))
        for key in moved if not self._is_live else ():
            if placement := self.decisions[key].placement:
                self.end_move(key, placement)

    def _play(self, chains: list[Chain], deadline: Deadline, others_wait: Callable[[], bool] | None) -> Round:
        books, policy = self._books, self.policies[chains[0].network.name]
        played = play(books, policy, chains, deadline, others_wait)
        postponed = set(played.unreached if played.gave_way else ())
        # Time can be lost to a solver's first import, or to a busy machine, so nobody is left after one such round.
        before = {key: self.decisions[key] for key in played.unreached}
        again = {key for key, was in before.items() if not was.displaced and was.refusal != played.refusals[key]}
        for key in (chain.key for chain in chains if chain.key not in postponed):
            displaced = self.decisions[key].displaced
            if key not in played.refusals:
                books.decide(key, Decision(books.record(key, policy.algorithm, displaced)))
            else:
                refusal = Refusal(Reason.PREEMPTED, displaced) if displaced else played.refusals[key]
                books.decide(key, Decision(refusal=refusal, displaced=displaced))
            self._due.discard(key)
        self._due |= postponed | again
        if played.placed:  # a round that got somewhere and then ran out of time is worth another
            self._due.update(played.unreached)
            self._balanced.clear()
        return played

    def _withdraw(self, key: Key) -> None:
        self._books.waiting.pop(key, None)
        self._books.claims.withdraw(key)
        self._due.discard(key)
        self._vacate(*self.ledger.footprints(key))
        lift(self.ledger, key)

    def _vacate(self, *footprints: Footprint | None) -> None:
        """Their pods are counted again before the next round, not now, since a new spec may take them straight back."""
        if given_up := list(filter(None, footprints)):
            self._vacated.update(*(footprint.hosts for footprint in given_up))
            self._room_has_appeared()

    def _room_has_appeared(self) -> None:
        self._due.update(self._books.waiting)
        self._balanced.clear()

    def _recount(self) -> None:
        self._books.occupancy.recount(self._vacated)
        self._vacated.clear()


def _recorded(source: ServiceChain | Invalid) -> Decision:
    decision = Decision.recorded(source.status)
    is_current = source.status.observed_generation == source.metadata.generation
    return decision if is_current else replace(decision, displaced="")
