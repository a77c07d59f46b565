"""Planning in one go, without a cluster."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

from edgechain.algorithms.interface import Deadline
from edgechain.api.fields import Key
from edgechain.inputs.errors import InputError
from edgechain.inputs.manifests import Input
from edgechain.model.cluster.snapshot import Invalid, Snapshot
from edgechain.model.verifier import InvalidPlanError, verify
from edgechain.planning.cycle import Cycle
from edgechain.planning.planner import Planner
from edgechain.planning.policy import Overrides
from edgechain.planning.simulation.interruption import Interruption, withdraw_doubtful_refusals
from edgechain.planning.state.decision import Decision


@dataclass(frozen=True, slots=True)
class SimulationResult:
    """The planner and its cycles after a snapshot has been planned offline."""

    planner: Planner
    cycles: list[Cycle]
    snapshot: Snapshot
    """What was planned from."""

    @property
    def decisions(self) -> dict[Key, Decision]:
        """Of every chain, in the order of the input."""
        return {key: self.planner.decisions[key] for key in self.planner.sources}


def plan(
    given: Input,
    overrides: Overrides = Overrides(),  # noqa: B008
    *,
    one_by_one: bool = False,
    deadline: Deadline | None = None,
    decided: Mapping[Key, Decision] | None = None,
    watch: Callable[[Planner], None] | None = None,
) -> SimulationResult:
    """Keep the placements that are valid, decide all other chains, and verify the whole.

    A network of a file must be valid. One that a cluster holds need not be, and its chains are then refused.
    `decided` stands in for the chains' status, and `watch` is shown the planner before it starts.
    """
    planner = Planner(given.snapshot, overrides, decided)
    if problems := [
        f"{given.origins['EdgeNetwork', name]}: EdgeNetwork {name}: {network.problem}"
        for name, network in planner.networks.items()
        if isinstance(network, Invalid) and ("EdgeNetwork", name) in given.origins
    ]:
        raise InputError(problems)
    if watch:
        watch(planner)
    cycles = planner.run(deadline, one_by_one=one_by_one)
    if isinstance(deadline, Interruption) and deadline.passed:
        withdraw_doubtful_refusals(planner, cycles)
        # Their notes would blame the time limit.
        cycles = [replace(cycle, outcome=replace(cycle.outcome, note="")) for cycle in cycles]
    placements = {key: decision.placements for key, decision in planner.decisions.items()}
    if faults := verify(given.snapshot, placements):
        raise InvalidPlanError("; ".join(faults[:5]))
    return SimulationResult(planner, cycles, given.snapshot)


def manifests(given: Input, result: SimulationResult) -> Iterator[tuple[Key, dict[str, Any]]]:
    """Each ServiceChain as it was written, with the status that the plan gives it."""
    for key, decision in result.decisions.items():
        manifest, source = given.chains[key], given.snapshot.chains[key]
        metadata = dict(manifest["metadata"])
        if source.metadata.generation != metadata.get("generation", 1):
            metadata["generation"] = source.metadata.generation
        yield key, {**manifest, "metadata": metadata, "status": decision.status(source).manifest()}
