"""The best plan so far. It is what the ledger holds between steps, so the work may stop at any of them."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager

from edgechain.algorithms.exact.groups import Assignment
from edgechain.algorithms.interface import Problem
from edgechain.algorithms.search import Search
from edgechain.algorithms.search.congestion_weights import CongestionWeights
from edgechain.model.objectives.score import Score
from edgechain.model.problem.chain import Chain


def fill(problem: Problem) -> Sequence[Chain]:
    """Give each chain that is not booked its lightest placement, in turn. Returns those that time did not allow."""
    ledger = problem.ledger
    for index, chain in enumerate(problem.chains):
        if problem.deadline.passed:
            return problem.chains[index:]
        if chain.key not in ledger.bookings:
            deadline = problem.deadline.share(len(problem.chains) - index)
            if found := Search(
                ledger, chain, CongestionWeights(ledger, chain, problem.objective, pressure=0), deadline
            ).best():
                ledger.book(chain, found.placement)
    return ()


def plan_of(problem: Problem) -> Assignment:
    bookings = problem.ledger.bookings
    return {chain: bookings[chain.key].placement for chain in problem.chains if chain.key in bookings}


@contextmanager
def set_aside(problem: Problem) -> Iterator[Assignment]:
    """Release the problem's chains for a while."""
    plan = _release(problem)
    try:
        yield plan
    finally:
        _restore(problem, plan)


def offer(problem: Problem, plan: Assignment) -> bool:
    """Book a plan, with what the ledger refuses of it placed greedily, if that is better. Says whether it was."""
    ledger, network, objective = problem.ledger, problem.network, problem.objective
    before = Score.of(ledger, network, objective)
    previous = _release(problem)
    for chain in problem.chains:
        if chain in plan:
            ledger.book(chain, plan[chain])
    fill(problem)
    if Score.of(ledger, network, objective).beats(before):
        return True
    _release(problem)
    _restore(problem, previous)
    return False


def _release(problem: Problem) -> Assignment:
    plan = plan_of(problem)
    for chain in plan:
        problem.ledger.release(chain.key)
    return plan


def _restore(problem: Problem, plan: Assignment) -> None:
    for chain, placement in plan.items():
        violation = problem.ledger.book(chain, placement)
        assert not violation, f"{chain} cannot have its own placement back: {violation}"
