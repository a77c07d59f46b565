"""For tests that call an algorithm, or a part of one, without the planner around it."""

import math

import numpy as np

from edgechain.algorithms.interface import Deadline, Problem
from edgechain.algorithms.papers.domains import FeasibleDomains
from edgechain.api.network import ObjectiveName
from edgechain.inputs.manifests import parse
from edgechain.model.objectives import OBJECTIVES
from edgechain.planning.planner import Planner
from tests.support import builders as b
from tests.support.planning import Planned


def problem_of(*manifests, deadline=None):
    """Chains with a placement are booked; the others wait."""
    planner = Planner(parse(manifests).snapshot)
    waiting = [source for key, source in planner.sources.items() if key not in planner.ledger.bookings]
    chains = sorted(map(planner.resolver.resolve, waiting), key=lambda chain: -chain.priority)
    deadline = deadline or Deadline(math.inf)
    return Problem(
        planner.ledger, chains[0].network, chains, OBJECTIVES[ObjectiveName.COST], deadline, np.random.default_rng(0)
    )


def outlook_of(*manifests):
    """Of the first waiting chain."""
    problem = problem_of(*manifests)
    return FeasibleDomains(problem.ledger, problem.chains[0])


def with_instances(manifests, **functions_by_site):
    """The manifests, plus running chains that each keep one instance at a site and leave it nearly empty."""
    keepers = [
        b.chain(f"{function}-at-{site}", [{"name": function, "sites": [site]}], site, rate="1M")
        for site, functions in functions_by_site.items()
        for function in functions
    ]
    planned = Planned(*manifests, *keepers)
    assert len(planned.placed) == len(keepers)
    return planned.recorded([*manifests, *keepers])
