"""An explanation as data. `explain -o json` prints it, so its fields are API."""

from typing import Any, Literal

from edgechain.api.conditions import Condition
from edgechain.api.fields import Observed
from edgechain.api.function import Processor
from edgechain.api.traffic import MeasuredTraffic, TunnelEnd


class Step(Observed):
    """One thing that delays a packet. The times are absent where a link or a function no longer exists."""

    kind: Literal["queue", "link", "function"]
    function: str | None = None
    """For a function, its entry in `spec.functions`."""
    route: tuple[str, str] | None = None
    """For a link, the two ends of the route that crosses it: functions, `ingress` or `egress`."""
    sites: tuple[str, ...]
    takes: str | None = None
    elapsed: str | None = None
    """By its end, on the longest way to it."""
    left: str | None = None
    """maxLatency less `elapsed`; negative if that is exceeded."""
    critical: bool
    """Whether it is on the longest way through the stages, which sets the chain's latency."""
    booked: str | None = None
    capacity: str | None = None
    """Of the queue, the link in this direction, or the instance, for all chains. Absent if unlimited."""


class InstanceUse(Observed):
    """An instance that the chain uses, and the other chains that share it."""

    name: str
    serves: tuple[str, ...]
    """Entries of the chain's `spec.functions`."""
    node: str
    variant: Processor
    shared_with: tuple[str, ...]
    """The other chains that use it, all of the same namespace."""


class Walk(Observed):
    """A placement, hop by hop."""

    algorithm: str | None = None
    moved_because: str | None = None
    rate: str | None = None
    share: int | None = None
    """As in the chain's status."""
    latency: str | None = None
    steps: tuple[Step, ...]
    instances: tuple[InstanceUse, ...]


class OtherPath(Observed):
    """A further active path of a split chain, or a standby."""

    role: Literal["Active", "Standby"]
    placement: Walk | None = None
    previous_placement: Walk | None = None


class FieldChange(Observed):
    """A new value for one field of one object."""

    kind: str
    name: str
    field: str
    """Empty for a new object."""
    value: Any = None
    """Absent if the field is to be removed."""


class Remedy(Observed):
    """Changes with which the chain was planned, and was placed."""

    by: Literal["owner", "platform"]
    summary: str
    changes: tuple[FieldChange, ...]
    latency: str | None
    """That of the slowest path."""
    nodes: dict[str, str]
    """Where each function would run, on the first path."""
    other_paths: tuple[dict[str, str], ...] | None = None
    """The same for each further active path."""
    standbys: tuple[dict[str, str], ...] | None = None


class Explanation(Observed):
    """Why one chain is placed where it is, or why it is not placed and what would help."""

    namespace: str
    name: str
    network: str | None = None
    rate: str | None = None
    max_latency: str | None = None
    reason: str
    message: str
    """Those of the condition Placed."""
    constraint: str | None = None
    """The resource that binds, if it is one."""
    placement: Walk | None = None
    previous_placement: Walk | None = None
    other_paths: tuple[OtherPath, ...] | None = None
    protected: Condition | None = None
    """For a chain that asks for a standby, as planning gives it."""
    remedies: tuple[Remedy, ...] | None = None
    """What would admit a chain that is refused, or give an unprotected one its standbys."""
    others_waiting: int | None = None
    """How many other chains of its network wait too. The remedies were planned without them."""
    cut_short: bool | None = None
    """True if time ran out, so that there may be more remedies."""
    entry: TunnelEnd | None = None
    exit: TunnelEnd | None = None
    traffic: MeasuredTraffic | None = None
    """What has been measured on the wire, as its status has it."""
    cluster_conditions: tuple[Condition, ...] | None = None
    """As the cluster has them, if one was read."""
    in_cluster: bool | None = None
    """Whether the cluster's status has this placement, or this reason for having none."""
