"""ServiceChain: functions in order, at a rate, within a latency; and the record of where it was placed."""

from collections.abc import Iterator
from enum import Enum, StrEnum
from typing import Annotated, Any, Literal

from pydantic import AfterValidator, ConfigDict, Field, StrictBool

from edgechain.api.conditions import Status
from edgechain.api.fields import (
    AS_TEXT,
    MAX_FUNCTIONS,
    MAX_SITES,
    DnsLabel,
    Duration,
    EntryName,
    Model,
    ObjectName,
    Observed,
    Rate,
    Resource,
    SiteName,
    SiteNames,
    cel,
)
from edgechain.api.function import Processor
from edgechain.api.rules import Fault, Ruled, Written, fields_of, items_of
from edgechain.api.traffic import MeasuredTraffic, Selectors, TunnelEnd
from edgechain.api.units import parse_amount

GpuMode = Literal["Required", "Preferred", "Allowed", "Never"]
Scope = Literal["Node", "Site"]


class GpuPolicy(Model):
    """Whether and where the functions that have a GPU variant use it."""

    mode: GpuMode = "Allowed"
    """Required: the GPU variant, or the chain is not placed. Preferred: the GPU variant where one can be had, else
    the CPU variant anywhere. Allowed: whichever serves the objective. Never: the CPU variant."""
    sites: SiteNames = ()
    """The sites where the GPU variant may run. Anywhere if omitted."""


class AntiAffinity(Model):
    """Chains to keep away from. It holds both ways."""

    chains: tuple[ObjectName, ...] = Field(max_length=256)
    """ServiceChains of this namespace. They need not exist yet."""
    scope: Scope = "Node"
    """What this chain's functions may not share with theirs."""


class ChainFunction(Model):
    """One use of a NetworkFunction."""

    name: EntryName
    """Unique in the chain. `ingress` and `egress` are reserved."""
    function: ObjectName | None = None
    """The NetworkFunction, in this namespace. Defaults to `name`."""
    parallel: StrictBool = False
    """Whether it is in the same stage as the entry before it."""
    sites: SiteNames = ()
    """The sites where it may run, whichever the variant. Anywhere if omitted."""
    gpu: GpuPolicy | None = None
    """Replaces the chain's `gpu` block for this function."""


_RESERVED = "ingress and egress are reserved, and cannot name a function"
_REPEATED = "names in functions must be unique; to use a function twice, give each use a name and set function"
_FIRST_PARALLEL = "the first function cannot be parallel, because there is no entry before it"
_AVOIDS_ITSELF = "a chain cannot name itself in spec.antiAffinity.chains"


class ServiceChainSpec(Model):
    """The functions that traffic must pass, and what it is promised."""

    network: ObjectName
    """The EdgeNetwork to place the chain on."""
    ingress: tuple[SiteName, ...] = Field(min_length=1, max_length=MAX_SITES)
    """The sites where the chain may enter. One is chosen."""
    egress: SiteName | None = None
    """The site where it leaves. Without one, the chain ends at its last stage."""
    rate: Rate
    """The rate to book on its links and instances, in bit/s."""
    max_latency: Duration | None = None
    """The bound on latency from ingress to the end: access queue, links and processing. None if omitted."""
    priority_class_name: ObjectName | None = None
    """A PriorityClass. Chains of higher priority are admitted first, and their pods get the class unless the template
    names one. Without one the priority is 0."""
    colocate: StrictBool = False
    """Whether all functions must run at one site."""
    gpu: GpuPolicy = Field(default=GpuPolicy())
    """Whether and where the functions that have a GPU variant use it."""
    anti_affinity: AntiAffinity | None = None
    """Chains to keep away from. It holds both ways."""
    functions: tuple[ChainFunction, ...] = Field(
        min_length=1,
        max_length=MAX_FUNCTIONS,
        json_schema_extra=cel(
            ("self.all(f, f.name != 'ingress' && f.name != 'egress')", _RESERVED),
            ("self.all(f, self.exists_one(g, g.name == f.name))", _REPEATED),
            ("size(self) == 0 || !self[0].parallel", _FIRST_PARALLEL),
        ),
    )
    """The functions, in the order in which traffic passes them."""
    traffic: Selectors | None = None
    """The packets to steer through the chain: those that match any of these. Without it, its routes are only booked."""


def _quantities(requests: dict[str, str]) -> dict[str, str]:
    for resource, amount in requests.items():
        parse_amount(resource, amount)
    return requests


class FunctionRecord(Observed):
    """Where one function of the chain runs."""

    name: str
    """The entry of `spec.functions`."""
    instance: DnsLabel
    """The instance that serves it, which is also the name of its Deployment."""
    site: str
    """The instance's site."""
    node: str
    """The instance's node."""
    variant: Processor
    """The variant that the instance runs."""
    function: str | None = None
    """The NetworkFunction that it was placed with."""
    requests: Annotated[dict[str, str], AfterValidator(_quantities)] | None = None
    """What the instance books on its node, besides one pod."""
    revision: str | None = None
    """A digest of the template that the instance was started from. Absent if edgechain 0.1 started it from the present
    one."""
    priority_class_name: str | None = None
    """The PriorityClass that its pod has from a chain."""
    sized_for: Annotated[Rate, AS_TEXT] | None = None
    """With `cpuPerGbps`, the rate that its pod was started for, if that is not the placement's."""


class RouteRecord(Observed):
    """The way from one member of a stage to one of the next."""

    from_: str = Field(alias="from")
    """A function's name, or `ingress`."""
    to: str
    """A function's name, or `egress`."""
    path: tuple[Annotated[str, Field(min_length=1)], ...] = Field(min_length=1)
    """The sites along the way, with both ends."""


class MoveReason(StrEnum):
    """What made a chain leave its placement."""

    NODE = "Node"
    LINK = "Link"
    LATENCY = "Latency"
    PREEMPTION = "Preemption"
    REBALANCING = "Rebalancing"
    ROLLOUT = "Rollout"
    OTHER = "Other"


class PlacementRecord(Observed):
    """Where a chain runs and how it is routed: all that is needed to book it again."""

    algorithm: str | None = None
    """The algorithm that chose it, or else `repair`, `preemption`, `rebalancing` or `rollout`."""
    moved_because: str | None = None
    """Why the chain left the placement before this one."""
    move_reason: str | None = None
    """The same in one word: `Node`, `Link`, `Latency`, `Preemption`, `Rebalancing`, `Rollout` or `Other`."""
    network: str | None = None
    """The EdgeNetwork that it is booked on."""
    rate: Rate | None = None
    """The rate that it books."""
    ingress: str
    """The site where the chain enters."""
    latency: str | None = None
    """Its latency when this was written. An access queue may have grown since, though never past `maxLatency`."""
    functions: tuple[FunctionRecord, ...]
    """Where each function runs."""
    routes: tuple[RouteRecord, ...]
    """One route for each pair of members of consecutive stages."""
    traffic: Selectors | None = None
    """The packets that it claims at its ingress."""
    lost_gpus: tuple[str, ...] | None = None
    """The Preferred functions that a repair has taken off their GPU. They move back when one is free."""

    def same_instances(self, other: "PlacementRecord") -> bool:
        """Whether each function is served by the same instance on the same node."""
        ours, theirs = ({(f.name, f.instance, f.node) for f in record.functions} for record in (self, other))
        return ours == theirs

    def same_path(self, other: "PlacementRecord") -> bool:
        """Whether packets pass the same instances by the same routes. A new rate or latency leaves that as it is."""
        if self is other:
            return True
        ours, theirs = ({(r.from_, r.to, r.path) for r in record.routes} for record in (self, other))
        on_one_network = self.network == other.network or None in (self.network, other.network)
        return on_one_network and ours == theirs and self.same_instances(other)


class Role(Enum):
    """What a placement is to its chain. Each value is the field of the status that stores a placement in that role."""

    ACTIVE = "placement"
    PREVIOUS = "previous_placement"


class Placements(tuple[tuple[Role, PlacementRecord], ...]):
    """All the placements of one chain, each with its role, the active one first. Every one of them runs and is booked.

    Code that treats them alike goes through `records`, and so needs no change when there is another role.
    """

    __slots__ = ()

    @classmethod
    def of(cls, active: PlacementRecord | None = None, previous: PlacementRecord | None = None) -> "Placements":
        return cls((role, record) for role, record in ((Role.ACTIVE, active), (Role.PREVIOUS, previous)) if record)

    def in_role(self, role: Role) -> PlacementRecord | None:
        for own, record in self:
            if own is role:
                return record
        return None

    @property
    def records(self) -> list[PlacementRecord]:
        return [record for _, record in self]

    @property
    def latest(self) -> PlacementRecord | None:
        """The active placement, or else the one that runs on for want of it."""
        return self[0][1] if self else None

    @property
    def functions(self) -> list[FunctionRecord]:
        """Every use of an instance."""
        return [function for _, record in self for function in record.functions]

    def status_fields(self) -> dict[str, Any]:
        """These placements as a ServiceChainStatus stores them."""
        return {role.value: self.in_role(role) for role in Role}


class FunctionService(Observed):
    """The Service that leads to one function of the chain, wherever that runs."""

    function: str
    """The entry of `spec.functions`."""
    name: str
    """The Service, in the chain's namespace."""


class ServiceChainStatus(Status):
    """Where the chain runs, or why it does not. Its main conditions are Placed, Ready and LatencyMet."""

    placement: PlacementRecord | None = None
    """The placement, valid for the current spec. Present exactly when Placed is true."""
    previous_placement: PlacementRecord | None = None
    """A placement that is being left, or that no valid one can replace yet. It keeps running and stays booked until the
    instances of its successor are Ready, and its packets have been switched over."""
    entry: TunnelEnd | None = None
    """With `spec.traffic`, where the router of its ingress must send its packets."""
    exit: TunnelEnd | None = None
    """If its egress has a router too, where that must send the replies."""
    traffic: MeasuredTraffic | None = None
    """With `spec.traffic`, what has been measured on the wire."""
    services: tuple[FunctionService, ...] | None = None
    """For each function that has ports, a Service whose name and address outlast moves."""

    @property
    def placements(self) -> Placements:
        return Placements.of(self.placement, self.previous_placement)


class ServiceChain(Resource, Ruled):
    """Network functions that traffic passes in order, at a rate and within a latency."""

    model_config = ConfigDict(
        json_schema_extra=cel(
            (
                "!has(self.spec.antiAffinity) || !(self.metadata.name in self.spec.antiAffinity.chains)",
                _AVOIDS_ITSELF,
            )
        )
    )

    spec: ServiceChainSpec
    """The functions that traffic must pass, and what it is promised."""
    status: ServiceChainStatus = Field(default=ServiceChainStatus())
    """Where the chain runs, or why it does not. Its main conditions are Placed, Ready and LatencyMet."""

    @classmethod
    def faults(cls, data: Written) -> Iterator[Fault]:
        spec = fields_of(data.get("spec"))
        seen = set()
        for index, entry in enumerate(items_of(spec.get("functions"))):
            if not index and fields_of(entry).get("parallel") is True:
                yield ("spec", "functions", 0, "parallel"), _FIRST_PARALLEL
            if isinstance(entry, dict) and isinstance(name := entry.get("name"), str):
                if name in ("ingress", "egress"):
                    yield ("spec", "functions", index, "name"), _RESERVED
                elif name in seen:
                    yield ("spec", "functions", index, "name"), f"{name} comes twice: {_REPEATED}"
                seen.add(name)
        if avoided := spec.get("antiAffinity"):
            for index, other in enumerate(items_of(fields_of(avoided).get("chains"))):
                if other and other == fields_of(data.get("metadata")).get("name"):
                    yield ("spec", "antiAffinity", "chains", index), _AVOIDS_ITSELF
