"""The interface of a start rule."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from edgechain.api.conditions import Reason, Refusal
from edgechain.model.arrays import Bools
from edgechain.model.problem.variant import Variant
from edgechain.model.usage.freed import Freed
from edgechain.model.usage.neighbours import Neighbours

EVERYWHERE = np.True_


class Start(NamedTuple):
    """An instance that is to start."""

    variant: Variant
    rate: int
    to_come: Sequence[Variant] = ()
    """What the same chain may yet start, somewhere."""

    def only(self, hosts: list[int]) -> Bools:
        chosen = np.zeros(len(self.variant.network.hosts), dtype=np.bool_)
        chosen[hosts] = True
        return chosen


class Objection(NamedTuple):
    """The hosts on which an instance cannot start, and why."""

    hosts: Bools | np.bool_
    words: str
    reason: Reason = Reason.NO_ELIGIBLE_NODE
    figures: tuple[str, int, int] = ("nodes", 1, 0)
    """What ran short, how much is needed, and how much there is."""

    def closes(self, host: int) -> bool:
        return bool(self.hosts if isinstance(self.hosts, np.bool_) else self.hosts[host])

    def refusal(self, summary: str) -> Refusal:
        return Refusal(self.reason, summary, *self.figures)


class StartRule:
    """One thing that can keep a pod from starting."""

    def applies(self, pods: Neighbours, variant: Variant) -> bool:
        """False if the rule can have no objection. It is asked for every draft, so it must be quick."""
        raise NotImplementedError

    def objections(self, pods: Neighbours, start: Start) -> Iterator[Objection]:
        raise NotImplementedError

    def may_admit(self, variant: Variant, freed: Freed) -> bool:
        """Whether the pods and nodes that have changed could have ended an objection."""
        return False
