"""The moves that can wait: rollouts, and the return of functions to the GPUs that they have lost."""

import math
from collections import defaultdict
from collections.abc import Callable, Mapping

from edgechain.algorithms.interface import Deadline
from edgechain.api.fields import Key
from edgechain.api.upkeep import Rebalancing
from edgechain.model.problem.chain import Chain
from edgechain.model.topology.network import Network
from edgechain.model.usage.footprint import Footprint
from edgechain.planning.disruption.rebalancing import Rebalancer
from edgechain.planning.disruption.rollout import Progress, Rollout
from edgechain.planning.policy import Policy
from edgechain.planning.state.cluster_state import ClusterState
from edgechain.planning.state.decision import Decision

_REST = 10
"""After a pass in vain, the next waits this many times as long as it took, however busy the cluster is."""


class Upkeep:
    """Makes those moves, and knows when it is worth looking for more."""

    def __init__(self, state: ClusterState, policies: Mapping[str, Policy], clock: Callable[[], float] | None) -> None:
        self._state, self._policies, self._clock = state, policies, clock or (lambda: 0)
        self._due, self._rested = math.inf, -math.inf
        self.rollouts: dict[Key, Progress] = {}
        """Of each function that has instances to replace."""

    @property
    def seconds_until_due(self) -> float:
        return max(self._due - self._clock(), 0)

    def wake(self) -> None:
        """After any change."""
        if self._state.rolling or self._state.lost_gpus:
            self._due = self._rested

    def superseded(self) -> dict[Key, Decision]:
        """The chains whose move is to be called off, each with what to go back to."""
        rollouts = (Rollout(self._state, self._policies, function) for function in self._state.rolling)
        return {key: decision for rollout in rollouts for key, decision in rollout.superseded().items()}

    def run(self, deadline: Deadline) -> dict[Key, Footprint]:
        """Returns the chains that it has set moving, each with what it had."""
        state, start, moved = self._state, self._clock(), dict[Key, Footprint]()
        self._due, self.rollouts = math.inf, {}
        for function in sorted(state.rolling):
            rollout = Rollout(state, self._policies, function)
            if progress := rollout.run(deadline):
                self.rollouts[function] = progress
            moved |= rollout.moved
        state.rolling &= self.rollouts.keys()
        moved |= self._regain_gpus(deadline)
        end = self._clock()
        self._rested = end + (0 if moved else _REST * (end - start))
        return moved

    def _regain_gpus(self, deadline: Deadline) -> dict[Key, Footprint]:
        by_network: dict[Network, list[Chain]] = defaultdict(list)
        for key in sorted(self._state.lost_gpus, key=self._state.arrival.__getitem__):
            if isinstance(chain := self._state.resolved[key], Chain):
                by_network[chain.network].append(chain)
        moved: dict[Key, Footprint] = {}
        for network, chains in by_network.items():
            policy, chains = self._policies[network.name], sorted(chains, key=lambda chain: -chain.priority)
            for_gpus_alone = Rebalancing.model_construct(min_gain=math.inf, max_moves=len(chains))
            moved |= Rebalancer(self._state, chains, policy.objective, for_gpus_alone).run(
                deadline.within(policy.time_limit)
            )
        return moved
