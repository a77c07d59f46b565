"""Planning that a person may cut short."""

from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace
from math import inf
from typing import TypeVar

from edgechain.algorithms.interface import Deadline
from edgechain.api.conditions import CAPACITY_REASONS, Reason
from edgechain.model.problem.chain import Chain
from edgechain.planning.cycle import Cycle
from edgechain.planning.diagnosis import diagnose
from edgechain.planning.planner import Planner

_T = TypeVar("_T")
_POLL = 0.25
"""Also how long a solver that does listen has to hand in its best."""
_FOR_REASONS = 1.0


class Interruption(Deadline):
    """A deadline that passes only when it is cancelled, and then leaves behind a solver that does not stop.

    That solver's thread runs on to its time limit, so the process should end with `os._exit`.
    """

    def __init__(self) -> None:
        super().__init__(inf)
        self._solver = ThreadPoolExecutor(max_workers=1)

    def wait_for(self, solve: Callable[[], _T]) -> _T | None:
        """Waiting in Python is also what lets a signal's handler run."""
        solving = self._solver.submit(solve)
        while True:
            was_cancelled = self.passed
            if wait([solving], _POLL).done:
                return solving.result()
            if was_cancelled:
                return None


def withdraw_doubtful_refusals(planner: Planner, cycles: Iterable[Cycle]) -> None:
    """After an interruption, a chain stays refused only for a cause that holds. The others are pending."""
    explaining = Deadline(_FOR_REASONS)
    for cycle in cycles:
        unreached = set(cycle.unreached)
        for key in cycle.refusals:
            decision = planner.decisions[key]
            if not (refusal := decision.refusal) or decision.preempted_by:
                continue
            if refusal.reason is Reason.DECLINED_BY_ALGORITHM and key not in unreached and not explaining.passed:
                chain = planner.resolver.resolve(planner.sources[key])
                assert isinstance(chain, Chain)
                refusal = diagnose(planner.ledger, chain, cycle.algorithm, explaining)
            may_preempt = planner.resolver.networks[cycle.network].spec.preemption != "Never"
            doubtful = refusal.reason in (Reason.DECLINED_BY_ALGORITHM, *(CAPACITY_REASONS if may_preempt else ()))
            planner.decisions[key] = replace(decision, refusal=None if doubtful else refusal)
