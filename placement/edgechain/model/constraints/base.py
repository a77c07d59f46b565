"""The interface of a constraint, which follows that of kube-scheduler's filter plugins.

A constraint overrides only the methods that it needs. The `check_` methods decide: the ledger books nothing that one of
them refuses. So an algorithm that knows nothing of a constraint is still correct under it, and `narrow` only spares it
the search among what would be refused.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from edgechain.api.conditions import Refusal
from edgechain.api.placement import MoveReason
from edgechain.model.cluster.nodes import Node
from edgechain.model.problem.chain import Chain, InstanceSlot, Placement
from edgechain.model.problem.variant import Variant
from edgechain.model.topology.graph import Path
from edgechain.model.usage.freed import Freed
from edgechain.model.usage.partial import PartialPlacement
from edgechain.model.usage.relaxed_path import RelaxedPath
from edgechain.model.usage.residual import ResidualCapacity
from edgechain.model.usage.totals import RecordedPlacement, Totals
from edgechain.model.usage.usage import Usage


@dataclass(frozen=True, slots=True)
class Violation:
    """Why a placement is not valid."""

    message: str
    reason: MoveReason = MoveReason.OTHER
    """The reason of a move that this brings about."""

    def __str__(self) -> str:
        return self.message


class Constraint:
    """One rule that every placement must keep."""

    is_situational = False
    """Whether it concerns only a path among several, or a chain whose probes have died. No other is checked by it."""

    def filter_node(self, variant: Variant, node: Node) -> str | None:
        """Why a variant may not run on a node, however empty that is. The words must fit "3 nodes ..."."""
        return None

    def narrow(self, ledger: Usage, chain: Chain, room: ResidualCapacity) -> ResidualCapacity:
        """Close whatever cannot take one more use by the chain. The arrays of `room` must not be changed."""
        return room

    def check_slot(self, draft: PartialPlacement, slot: InstanceSlot) -> Violation | None:
        """Why the draft's next member cannot use a slot."""
        return None

    def check_route(self, draft: PartialPlacement, path: Path) -> Violation | None:
        """Why a path cannot be the draft's next route."""
        return None

    def check_placement(self, draft: PartialPlacement, placement: Placement) -> Violation | None:
        """Why a placement is not valid as a whole, though each of its slots and routes is."""
        return None

    def explain(self, ledger: Usage, before: RelaxedPath, after: RelaxedPath) -> Refusal:
        """The refusal of a chain that had a way within its bound before `narrow`, and has none after it."""
        raise NotImplementedError(f"{type(self).__name__} narrows the room, so it must explain its refusals")

    def may_admit(self, ledger: Usage, chain: Chain, freed: Freed) -> bool:
        """Whether what has been freed could end this rule's objection to a refused chain. If unsure, it says yes.

        This is kube-scheduler's queueing hint. A chain for which no constraint says yes is not tried again for now.
        """
        return False

    def verify(self, totals: Totals, placed: RecordedPlacement) -> Iterator[str]:
        """Each way in which a recorded placement breaks this rule, judged from the verifier's own sums."""
        return iter(())
