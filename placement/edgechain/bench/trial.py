"""One contender on one scenario: a fresh ledger, a clock, and the verifier."""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from edgechain.algorithms.interface import Deadline, Outcome, Problem
from edgechain.algorithms.registry import configure
from edgechain.api.fields import Key
from edgechain.api.network import ObjectiveName
from edgechain.api.placement import PlacementRecord
from edgechain.inputs.errors import InputError
from edgechain.model.cluster.snapshot import Snapshot
from edgechain.model.ledger.records import write_record
from edgechain.model.objectives import OBJECTIVES
from edgechain.model.problem.chain import Chain
from edgechain.model.verifier import InvalidPlanError, verify
from edgechain.planning.planner import Planner

Role = Literal["edgechain", "paper", "re-implementation", "bound"]
Figures = dict[str, float]


@dataclass(frozen=True, slots=True)
class Contender:
    """An algorithm or a baseline that takes part in an experiment."""

    name: str
    role: Role
    place: Callable[[Problem], Outcome]


def algorithm(name: str, label: str | None = None, **parameters: Any) -> Contender:
    """One of the product's algorithms, as a network's `spec.placement` would choose it."""
    role: Role = "edgechain" if name in ("auto", "exact") else "paper"
    return Contender(label or name, role, configure(name, parameters))


def baseline(name: str, place: Callable[[Problem], Outcome]) -> Contender:
    return Contender(name, "re-implementation", place)


class Trial:
    """One contender's run on one scenario.

    Time limits are in CPU seconds, so that other work on the machine costs a contender as little as can be.
    """

    def __init__(self, snapshot: Snapshot, seed: int = 0) -> None:
        """Chains that come with a placement keep it. The others are `chains`."""
        planner = Planner(snapshot)
        if len(planner.resolver.networks) != 1:
            raise InputError([f"a benchmark needs one valid EdgeNetwork, not {len(planner.resolver.networks)}"])
        (self.network,) = planner.resolver.networks.values()
        self.snapshot, self.ledger = snapshot, planner.ledger
        waiting = (planner.resolver.resolve(c) for key, c in snapshot.chains.items() if key not in self.ledger.bookings)
        self.chains = [chain for chain in waiting if isinstance(chain, Chain)]
        self.wall: list[float] = []
        self.cpu: list[float] = []
        """Seconds, by round."""
        self._records = {key: made.placement for key, made in planner.decisions.items() if made.placement}
        self._unreached, self._cost_before = 0, self.cost()
        self._random = np.random.default_rng(seed)

    def play(self, contender: Contender, chains: Sequence[Chain], time_limit: float = math.inf) -> Outcome:
        """One round. Only the algorithm is timed: not reading, not explaining refusals, not verifying."""
        wall, cpu, deadline = time.perf_counter(), time.process_time(), Deadline(time_limit, time.process_time)
        objective = OBJECTIVES[self.network.spec.placement.objective]
        outcome = contender.place(Problem(self.ledger, self.network, chains, objective, deadline, self._random))
        self.wall.append(time.perf_counter() - wall)
        self.cpu.append(time.process_time() - cpu)
        self._unreached += sum(chain.key not in self.ledger.bookings for chain in outcome.unreached)
        return outcome

    def record(self, key: Key) -> PlacementRecord:
        if key not in self._records:
            self._records[key] = write_record(self.ledger, key, None)
        return self._records[key]

    def release(self, key: Key) -> None:
        self.ledger.release(key)
        self._records.pop(key, None)

    def verify(self) -> None:
        if faults := verify(self.snapshot, {key: self.record(key) for key in self.ledger.bookings}):
            raise InvalidPlanError("; ".join(faults[:5]))

    def cost(self) -> float:
        """Of all that is booked, placed beforehand or not."""
        return OBJECTIVES[ObjectiveName.COST].total(self.ledger, self.network)

    def effort(self) -> Figures:
        return {"unreached": self._unreached, "wall_s": sum(self.wall), "cpu_s": sum(self.cpu)}

    def figures(self) -> Figures:
        """Of the plan as it stands, once the verifier has passed it."""
        self.verify()
        ledger = self.ledger
        placed = [chain for chain in self.chains if chain.key in ledger.bookings]
        in_use = ledger.load(self.network).instances > 0
        offered, free = self.network.hosts.allocatable("cpu")[in_use].sum(), ledger.nodes.free("cpu")[in_use].sum()
        return self.effort() | {
            "chains": len(self.chains),
            "admitted": len(placed),
            "admitted_pct": 100 * len(placed) / max(len(self.chains), 1),
            "mbps": sum(chain.mbps for chain in placed),
            "cost": self.cost(),
            "cost_per_chain": (self.cost() - self._cost_before) / max(len(placed), 1),
            "link_load_pct": 100 * ledger.load(self.network).peak_utilisation(),
            "nodes": int(in_use.sum()),
            "utilisation_pct": float(100 * (offered - free) / max(offered, 1)),
            "latency_ms": sum(ledger.latency(chain.key) for chain in placed) / max(len(placed), 1) / 1e6,
        }
