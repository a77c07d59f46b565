"""The default algorithm.

One chain takes the lightest valid placement at prices that follow the load (`prices`, and the `search` package).
Many chains start from that (`insertion`), and are improved until the time limit, a proof, or a budget that grows with
their number: by column generation with an integer master (`program`), and by taking chains out and putting them back
(`improve`). A valid plan is booked at every moment.
"""

from edgechain.algorithms.auto.batch import Batch
from edgechain.algorithms.auto.ties import break_ties
from edgechain.algorithms.interface import Algorithm, Outcome, Parameters, Problem
from edgechain.algorithms.search import Search
from edgechain.algorithms.search.congestion_weights import CongestionWeights

_LIGHT_PRESSURE = 0.1
"""No later step undoes what one chain pays to keep room free, and higher prices admit hardly any more."""


def place(problem: Problem, _: Parameters) -> Outcome:
    if problem.deadline.passed:
        return Outcome(unreached=problem.chains)
    if len(problem.chains) > 1:
        outcome = Batch(problem).solve()
        break_ties(problem)
        return outcome
    ledger, chain = problem.ledger, problem.chains[0]
    pressure = 1 if problem.objective.counts_rate else _LIGHT_PRESSURE
    if found := Search(
        ledger, chain, CongestionWeights(ledger, chain, problem.objective, pressure), problem.deadline
    ).best():
        ledger.book(chain, found.placement)
    return Outcome()


ALGORITHM = Algorithm(place, Parameters)
