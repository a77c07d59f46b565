"""`exact`: one integer program over all constraints and any objective, with a proof or a bound.

It joins the programs of the five papers: admission under node, GPU and switch-table limits, routes with link load,
shared instances under a load factor, the access queue, and nodes in use.

A greedy plan is booked first, and only a better one ever replaces it. Then comes the least restricted program that is
within `maxVariables`: the whole model, else one with candidate paths, else one with candidate sites too. If none is
small enough, or the solver does not finish in its share of the time, blocks of chains are solved in turn.
"""

from pydantic import Field

from edgechain.algorithms.exact import blocks
from edgechain.algorithms.exact.groups import OutOfTimeError, Scope, TooLargeError, least_size
from edgechain.algorithms.exact.incumbent import fill
from edgechain.algorithms.exact.proof import Proof
from edgechain.algorithms.interface import Algorithm, Outcome, Parameters, Problem

_WHOLE_SHARE = 2 / 3
"""Of the time that the greedy plan leaves."""
_BLOCK_VARIABLES = 20_000


class ExactParameters(Parameters):
    """The `spec.placement.parameters` of `exact`."""

    max_variables: int = Field(default=60_000, ge=1, le=150_000)
    """The largest program that is built."""
    paths: int = Field(default=3, ge=1, le=100)
    """Between two sites, once the whole model is too large."""
    sites: int = Field(default=8, ge=1)
    """For each function, once candidate paths alone leave it too large."""


def place(problem: Problem, parameters: ExactParameters) -> Outcome:
    if unreached := fill(problem):
        return Outcome(unreached, note="the time limit ended during the greedy start, so no program was solved")
    try:
        proof = _whole(problem, parameters)
    except OutOfTimeError:
        proof, cause = None, "there was no time to build a program for all chains"
    else:
        cause = f"a program for all chains would have over {parameters.max_variables:,} variables (maxVariables)"
    if proof and proof.run() and (bound := proof.bound()):
        return Outcome(bound=bound)

    scope = Scope(min(parameters.max_variables, _BLOCK_VARIABLES), parameters.paths, parameters.sites)
    solved = blocks.improve(problem, scope)
    if not proof:
        instead = f"blocks of chains were solved in turn ({solved} in all)" if solved else "the plan is the greedy one"
        return Outcome(note=f"{cause}, so {instead}, and there is no bound")
    if bound := proof.bound():
        return Outcome(bound=bound)
    return Outcome(note="the plan is better than any in the restricted model, so there is no bound")


def _whole(problem: Problem, parameters: ExactParameters) -> Proof | None:
    most, paths = parameters.max_variables, parameters.paths
    if least_size(problem.ledger, problem.chains) > most:
        return None
    deadline = problem.deadline.within(problem.deadline.remaining * _WHOLE_SHARE)
    for scope in (Scope(most), Scope(most, paths), Scope(most, paths, parameters.sites)):
        try:
            return Proof(problem, scope, deadline)
        except TooLargeError:
            continue
    return None


ALGORITHM = Algorithm(place, ExactParameters)
