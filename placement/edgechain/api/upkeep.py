"""The parts of an EdgeNetwork's spec that say when a running chain may be moved."""

from typing import Annotated, Literal

from pydantic import Field, StrictFloat, StrictInt

from edgechain.api.fields import Duration, Model, Period

Preemption = Literal["Never", "LowerPriority"]


class Repair(Model):
    """How long to wait before a node is given up."""

    node_grace_period: Duration = Field(default="2m", validate_default=True)
    """How long running instances stay on a node that is not Ready, has lost a label or a device, or has a new
    NoSchedule taint. Nothing new is placed there meanwhile. A Node that is cordoned or deleted gets no grace."""
    pod_timeout: Period = Field(default="1m", validate_default=True)
    """How long a pod may stay Pending before its chains say so. If kube-scheduler refuses it for that long, its
    function is kept off the node for twice this time, doubled at each repeat up to ten times this time."""
    drain_timeout: Duration | None = None
    """How long a PodDisruptionBudget holds up the drain of a node for an instance whose successor is not Ready. 10m if
    omitted. With 0s there are no budgets."""

    @property
    def drain_seconds(self) -> float:
        return 600 if self.drain_timeout is None else self.drain_timeout / 1e9


class Rebalancing(Model):
    """Moves running chains to better placements, a few at a time, and never stops an instance before its successor is
    Ready."""

    interval: Period = Field(default="5m", validate_default=True)
    """The time between two passes."""
    max_moves: StrictInt = Field(1, ge=1, le=100)
    """How many chains may be moving after a pass. Moves that are still under way count, whatever their cause."""
    min_gain: Annotated[StrictFloat, Field(ge=0.01, le=1)] = 0.1
    """The least share by which a move must lower the chain's own part of the objective. A move that gives a GPU to a
    Preferred function needs no other gain."""
