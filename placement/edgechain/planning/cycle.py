"""One planning round: run a network's algorithm on some chains, and explain those that it leaves out."""

import logging
import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from edgechain.algorithms.interface import Deadline, Outcome, Problem
from edgechain.algorithms.multipath.batch import Place, place_with_paths
from edgechain.api.conditions import Reason, Refusal
from edgechain.api.fields import Key
from edgechain.api.units import format_duration
from edgechain.model.objectives.base import Objective
from edgechain.model.problem.chain import Chain
from edgechain.planning.diagnosis import diagnose
from edgechain.planning.errors import attribute_errors_to, summary
from edgechain.planning.policy import Policy
from edgechain.planning.state.cluster_state import ClusterState

log = logging.getLogger(__name__)

UNDISTURBED = 0.5
_UNDISTURBED_FOR_A_CHAIN = 0.0005
"""How long a round goes on however many others wait, so that each gets somewhere."""


@dataclass(frozen=True, slots=True)
class Cycle:
    """The result of one scheduling cycle, which is one run of a network's algorithm on some chains."""

    network: str
    algorithm: str
    objective: Objective
    placed: int
    refusals: dict[Key, Refusal]
    unreached: list[Key]
    """Those of the refused that there was no time to consider."""
    seconds: float
    """The algorithm's own time."""
    outcome: Outcome
    gave_way: bool = False
    """Whether it ended early because others were waiting. What it has not reached is then not yet refused."""


class YieldingDeadline(Deadline):
    """A deadline that passes early once others wait. It is for an algorithm that has a valid plan at every moment."""

    def __init__(self, limit: Deadline, at_least: float, has_pending: Callable[[], bool]) -> None:
        super().__init__(at_least)
        self._limit, self._has_pending = limit, has_pending
        self.gave_way = False

    @property
    def remaining(self) -> float:
        self.gave_way = self.gave_way or (not super().remaining and not self._limit.passed and self._has_pending())
        return 0 if self.gave_way else self._limit.remaining


def run_cycle(
    state: ClusterState,
    policy: Policy,
    chains: Sequence[Chain],
    deadline: Deadline,
    has_pending: Callable[[], bool] | None = None,
) -> Cycle:
    """The chains are of one network, by falling priority.

    `has_pending` is given where the planner serves a cluster. An algorithm that raises then fails only its own chains.
    """
    ledger, network, start = state.ledger, chains[0].network, time.monotonic()
    allowed = deadline.within(policy.time_limit)
    if has_pending and policy.algorithm == "auto":
        allowed = YieldingDeadline(allowed, UNDISTURBED + _UNDISTURBED_FOR_A_CHAIN * len(chains), has_pending)
    problem = Problem(ledger, network, chains, policy.objective, allowed, np.random.default_rng(policy.seed))
    refusals: dict[Key, Refusal] = {}
    place: Place = policy.place
    if any(chain.is_multipath for chain in chains):
        place = partial(place_with_paths, place=policy.place, turns=cache(partial(deadline.turns, policy.time_limit)))
    outcome = _bisect_on_error(replace(policy, place=place), problem, refusals) if has_pending else place(problem)
    seconds, is_out_of_time = time.monotonic() - start, allowed.passed

    limit = "the time limit"
    if math.isfinite(policy.time_limit):
        limit += f" of {format_duration(round(policy.time_limit * 1e9))}"
    too_late = Refusal(Reason.DECLINED_BY_ALGORITHM, f"{limit} ended before {policy.algorithm} came to this chain")
    unexplained = Refusal(
        Reason.DECLINED_BY_ALGORITHM, f"{policy.algorithm} left it out, and {limit} left no time to find out why"
    )
    unreached = [chain.key for chain in outcome.unreached if chain.key not in ledger.bookings]
    refusals |= dict.fromkeys(unreached, too_late)
    explaining = deadline.within(policy.diagnosis_limit)
    left_out = [chain for chain in chains if chain.key not in ledger.bookings and chain.key not in refusals]
    for position, chain in enumerate(left_out):
        share = explaining.share(len(left_out) - position)
        with attribute_errors_to(state.sources[chain.key].metadata):
            refusals[chain.key] = unexplained if share.passed else diagnose(ledger, chain, policy.algorithm, share)
        if is_out_of_time and refusals[chain.key].reason is Reason.DECLINED_BY_ALGORITHM and not share.passed:
            unreached.append(chain.key)  # there is room for it, so its search may have been cut short
    placed, gave_way = len(chains) - len(refusals), isinstance(allowed, YieldingDeadline) and allowed.gave_way
    return Cycle(
        network.name, policy.algorithm, policy.objective, placed, refusals, unreached, seconds, outcome, gave_way
    )


def _bisect_on_error(
    policy: Policy, problem: Problem, refusals: dict[Key, Refusal], *, is_whole: bool = True
) -> Outcome:
    """If the algorithm raises, undo its bookings and try each half, to refuse only the chains that it fails on."""
    ledger, chains = problem.ledger, problem.chains
    try:
        return policy.place(problem)
    except Exception as error:
        if is_whole:
            log.exception("%s failed on the network %s", policy.algorithm, problem.network.name)
        cause = f"{policy.algorithm} failed ({summary(error)}); the operator's log has more"
    for chain in chains:
        if chain.key in ledger.bookings:
            ledger.release(chain.key)
    if len(chains) == 1 or problem.deadline.passed:
        refusals |= {chain.key: Refusal(Reason.DECLINED_BY_ALGORITHM, cause) for chain in chains}
        return Outcome()
    middle, unreached = len(chains) // 2, list[Chain]()
    for half, share in ((chains[:middle], 0.5), (chains[middle:], 1)):
        part = replace(problem, chains=half, deadline=problem.deadline.within(problem.deadline.remaining * share))
        unreached += _bisect_on_error(policy, part, refusals, is_whole=False).unreached
    return Outcome(unreached)
