"""Planning in one go, without a cluster."""

from dataclasses import dataclass

from edgechain.algorithms.interface import Deadline
from edgechain.api.fields import Key
from edgechain.inputs.errors import InputError
from edgechain.inputs.manifests import Input
from edgechain.model.inventory import Invalid
from edgechain.model.verifier import verify
from edgechain.planning.decision import Decision
from edgechain.planning.planner import Planner
from edgechain.planning.policy import Overrides
from edgechain.planning.rounds import Round


class InvalidPlanError(RuntimeError):
    """The verifier refused a plan that the ledger had accepted. That is a bug in edgechain."""


@dataclass(frozen=True, slots=True)
class Plan:
    planner: Planner
    rounds: list[Round]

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
) -> Plan:
    """Keep the placements that are valid, decide all other chains, and verify the whole.

    A network of a file must be valid. One that a cluster holds need not be, and its chains are then refused.
    """
    planner = Planner(given.inventory, overrides)
    if problems := [
        f"{given.origins['EdgeNetwork', name]}: EdgeNetwork {name}: {network.problem}"
        for name, network in planner.networks.items()
        if isinstance(network, Invalid) and ("EdgeNetwork", name) in given.origins
    ]:
        raise InputError(problems)
    rounds = planner.run(deadline, one_by_one=one_by_one)
    placements = {key: decision.placement for key, decision in planner.decisions.items() if decision.placement}
    if faults := verify(given.inventory, placements):
        raise InvalidPlanError("; ".join(faults[:5]))
    return Plan(planner, rounds)
