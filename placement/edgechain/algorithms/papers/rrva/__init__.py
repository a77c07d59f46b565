"""Place and route a batch for the lowest highest link load, by rounding a linear program.

The program spreads each function over sites and each hop over the K fastest paths between them, within capacities and
latency bounds. Each chain then follows its fractions at random from its ingress, staying at a site where it may.

Algorithm 1 (RRVA) of "Delay-Aware Virtual Network Function Placement and Routing in Edge Clouds".
"""

import math
from collections import deque
from collections.abc import Mapping
from functools import partial

from pydantic import Field

from edgechain.algorithms.interface import Algorithm, Bound, Outcome, Parameters, Problem
from edgechain.algorithms.papers.relaxation import by_priority, take_block
from edgechain.algorithms.papers.rrva.catalogue import Allowance, Catalogue
from edgechain.algorithms.papers.rrva.choices import Choices
from edgechain.algorithms.papers.rrva.program import Relaxation, Relaxed
from edgechain.algorithms.papers.rrva.rounding import Rounding
from edgechain.model.objectives.base import Form
from edgechain.model.objectives.score import preferences_met
from edgechain.model.problem.chain import Chain

_ROUND_PAIRS, _CHAIN_PAIRS = 150_000, 4_000
"""Pairs of sites, over all hops, that a round and a chain can afford when the number of sites is left to us."""


class RrvaParameters(Parameters):
    """The `spec.placement.parameters` of `rrva`."""

    paths: int = Field(10, ge=1, le=100)
    """K: how many of the fastest paths between two sites a hop may use."""
    sites: int | None = Field(None, ge=1, le=100)
    """The most for one function, nearest to its chain's way first. By default 16, falling to 3 for a huge batch."""
    block: int = Field(400, ge=1, le=20_000)
    """How many pairs of a function and a site go into one program. A larger batch is decided a block at a time."""
    refinements: int = Field(2, ge=0, le=1000)
    """How often a program may be solved again with more of its paths. It stops sooner once it is optimal for all."""


def place(problem: Problem, parameters: RrvaParameters) -> Outcome:
    ledger, network, deadline = problem.ledger, problem.network, problem.deadline
    patience = deadline.within(deadline.remaining / 2)  # after that, reaching every chain matters more than refining
    allowance = Allowance(network, parameters.paths)
    pairs = _ROUND_PAIRS // max(sum(len(chain.shape.hops) for chain in problem.chains), 1)

    def choices(catalogue: Catalogue, chain: Chain) -> Choices:
        affordable = math.isqrt(min(pairs, _CHAIN_PAIRS // len(chain.shape.hops)))
        return Choices(ledger, chain, catalogue, parameters.sites or min(max(affordable, 3), 16))

    unreached: list[Chain] = []
    claim = None
    for chains in by_priority(problem.chains):
        waiting, is_everything = deque(chains), len(chains) == len(problem.chains)
        while waiting and not deadline.passed:
            catalogue = Catalogue(ledger, network, allowance)
            if not (block := take_block(waiting, partial(choices, catalogue), parameters.block, deadline)):
                continue
            relaxation = Relaxation(ledger, network, catalogue, block.values())
            if relaxed := relaxation.solve(deadline, patience, parameters.refinements):
                if is_everything and not waiting and not allowance.is_spent:
                    claim = block, relaxed.bound
                waiting.extendleft(reversed(_round(problem, catalogue, block, relaxed)))
            else:
                unreached += block
            is_everything = False
        unreached += waiting

    note = "the network is too large to list K paths for every pair, so some had only one" if allowance.is_spent else ""
    return Outcome(unreached, claim and _bound(problem, *claim, parameters.paths), note)


def _round(problem: Problem, catalogue: Catalogue, block: Mapping[Chain, Choices], relaxed: Relaxed) -> list[Chain]:
    """Book what can be booked, and return the chains that are to go into the next program.

    Those are the ones that failed after others had taken room, since their choices were out of date by then.
    """
    ledger, again, is_stale = problem.ledger, [], False
    # Those that the program admits go before those that it had to refuse, in whole or in part.
    parts = sorted(zip(block, relaxed.fractions, strict=True), key=lambda part: -round(part[1].ingress.sum(), 4))
    for chain, fractions in parts:
        rounding = Rounding(ledger, catalogue, block[chain], fractions, problem.random)
        if not problem.deadline.passed and (found := rounding.placement()) and not ledger.book(chain, found):
            is_stale = True
        elif is_stale or problem.deadline.passed:
            again.append(chain)
    return again


def _bound(problem: Problem, block: Mapping[Chain, Choices], limit: float | None, paths: int) -> Bound | None:
    """The program's bound speaks of plans that admit all of its chains, with all the GPUs that they prefer."""
    if problem.objective.form is not Form.PEAK_LINK_LOAD or limit is None:
        return None
    for chain in block:
        booking = problem.ledger.bookings.get(chain.key)
        if not booking or preferences_met(chain, booking.placement) < sum(m.prefers_gpu for m in chain.members):
            return None
    achieved = problem.ledger.load(problem.network).peak_utilisation()
    if achieved < limit - 1e-9:  # a later program had a way round full links that the first had not
        return None
    restriction = f"{paths} paths for each pair of sites"
    if len(block) < len(problem.chains) or not all(choices.is_complete for choices in block.values()):
        restriction += " and each function's nearest sites"
    return Bound("objective", achieved, min(limit, achieved), restriction)


ALGORITHM = Algorithm(place, RrvaParameters)
