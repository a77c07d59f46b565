"""Problems for calling an algorithm, or one of its steps, without a planner around it."""

import math

import numpy as np

from edgechain.algorithms.interface import Deadline, Problem
from edgechain.inputs.manifests import parse
from edgechain.planning.planner import Planner
from tests.support import builders as b


def batch(*manifests, seed=0, deadline=None):
    """The chains of `net` that have no placement yet."""
    snapshot = parse(manifests).snapshot
    planner = Planner(snapshot)
    waiting = [planner.resolver.resolve(c) for key, c in snapshot.chains.items() if key not in planner.ledger.bookings]
    return Problem(
        planner.ledger,
        planner.resolver.networks["net"],
        sorted(waiting, key=lambda chain: -chain.priority),
        planner.policies["net"].objective,
        deadline or Deadline(math.inf),
        np.random.default_rng(seed),
    )


def using(algorithm, objective="Throughput", **parameters):
    """A network's `spec.placement`."""
    return {"algorithm": algorithm, "objective": objective, "parameters": parameters}


def metered(name="f", **fields):
    """A function of one use that takes a core for each 100M."""
    return b.function(name, cores=0, shared=False, cpuPerGbps="10", **fields)
