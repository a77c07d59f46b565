"""Finds new placements for chains whose own are invalid, and keeps the old ones booked beside them where it can."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from edgechain.algorithms.interface import Deadline
from edgechain.api.placement import Placements
from edgechain.model.constraints.base import Violation
from edgechain.model.problem.chain import Chain
from edgechain.planning.diagnosis import diagnose
from edgechain.planning.disruption.mover import Mover, makes_before_breaking
from edgechain.planning.errors import attribute_errors_to
from edgechain.planning.policy import Policy
from edgechain.planning.state.cluster_state import ClusterState
from edgechain.planning.state.sharing import sharing_groups

REPAIR = "repair"


class Repairs:
    """One repair pass over the chains whose placements are held because they are no longer valid."""

    def __init__(self, state: ClusterState, policies: Mapping[str, Policy], chains: Sequence[Chain]) -> None:
        self._state, self._ledger, self._policies = state, state.ledger, policies
        self._invalidated = {chain: old for chain in chains if (old := state.decisions[chain.key].placements)}
        self._mover = Mover(state, policies, REPAIR, self._invalidated, state.ledger.orphans)

    def run(self, deadline: Deadline) -> None:
        """The chains share the time limit."""
        limit = max((self._policies[chain.network.name].time_limit for chain in self._invalidated), default=0)
        turn = deadline.turns(limit)
        failed = {
            chain.key: chain
            for position, chain in enumerate(self._invalidated)
            if not deadline.passed and not self.attempt(chain, turn(len(self._invalidated) - position))
        }
        functions = {key: self._invalidated[chain].functions for key, chain in failed.items()}
        for group in sharing_groups(failed, lambda key: ((key[0], f.instance) for f in functions[key])):
            if len(group) > 1 and not deadline.passed:
                self._together([failed[key] for key in group], turn)
        for key, chain in failed.items():
            if key not in self._ledger.bookings and not deadline.passed:
                widened = self._state.for_move(chain, self._invalidated[chain][0].latest)
                with self._ledger.without(key), attribute_errors_to(self._state.sources[key].metadata):
                    refusal = diagnose(self._ledger, widened, REPAIR, turn(len(failed)))
                self._state.decide(key, replace(self._state.decisions[key], refusal=refusal))

    def fits(self, chain: Chain, deadline: Deadline) -> bool:
        """Book a chain that is out of the ledger as a repair would, and decide nothing."""
        return self._mover.place(chain, self._cause(chain), deadline) is not None

    def attempt(self, chain: Chain, deadline: Deadline) -> bool:
        """Make before break if there is any way to; else break first; else leave the chain as it is."""
        state, ledger, key, old = self._state, self._ledger, chain.key, self._invalidated[chain]
        held = ledger.take_out(key)
        if not (new := self._mover.place(chain, self._cause(chain), deadline)):
            self._ledger.put_back(held)
            return False
        wanted, new = new, state.hold_previous(key, new)
        if not makes_before_breaking(wanted, new):
            # It counted on the room or the absence of instances that it leaves. Look again with those in the way.
            leaving = {f.instance for f in old.functions} - {f.instance for one in new.valid for f in one.functions}
            breaking = ledger.take_out(key)
            if other := self._mover.place_beside(chain, self._cause(chain), deadline, leaving):
                new = other
            else:
                ledger.put_back(breaking)
        self._moved(chain, new)
        return True

    def _together(self, chains: Sequence[Chain], turn: Callable[[int], Deadline]) -> None:
        """None can have the room of an instance that they share until all have let go of it."""
        held = [self._ledger.take_out(chain.key) for chain in chains]
        placed: dict[Chain, Placements] = {}
        for chain in chains:
            if not (new := self._mover.place(chain, self._cause(chain), turn(len(chains)))):
                for other in placed:
                    self._ledger.release(other.key)
                for checkpoint in held:
                    self._ledger.put_back(checkpoint)
                return
            placed[chain] = new
        for chain, new in placed.items():
            self._moved(chain, self._state.hold_previous(chain.key, new))

    def _cause(self, chain: Chain) -> Violation:
        return self._state.decisions[chain.key].cause(self._state.sources[chain.key])

    def _moved(self, chain: Chain, new: Placements) -> None:
        self._mover.lead_others(chain, new)
        self._mover.decide(chain, new)
