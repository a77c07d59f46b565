"""A ServiceChain with its references resolved, and a placement of it."""

from collections.abc import Callable, Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import pairwise
from typing import Any, NamedTuple, TypeVar

import numpy as np

from edgechain.api.chain import AntiAffinity, Standby
from edgechain.api.fields import Key
from edgechain.api.placement import PathRole
from edgechain.api.traffic import Selector
from edgechain.model.arrays import Bools, Floats
from edgechain.model.cluster.pods import Requests
from edgechain.model.problem.instance_template import Origin
from edgechain.model.problem.variant import Variant
from edgechain.model.topology.failure_domains import FailureDomain
from edgechain.model.topology.graph import Path
from edgechain.model.topology.network import Network

INGRESS = -1
EGRESS = -2
"""In a hop, where a member's index would otherwise be."""

Hop = tuple[int, int]
_Stop = TypeVar("_Stop", int, str)
_Time = TypeVar("_Time", int, float, Floats)


def finish_times(
    hops: Sequence[tuple[_Stop, _Stop]],
    travel: Iterable[_Time],
    delays: Mapping[_Stop, _Time],
    start: _Time,
    later: Callable[[_Time, _Time], _Time],
) -> dict[_Stop, _Time]:
    """When traffic leaves each member, if every member waits for the last of its hops. The latest is the latency.

    A hop must come after all that lead to its start, and `travel` has the time of each. Members may go by index or by
    name, and a time may be an array with one for each choice of a site.
    """
    done = {hops[0][0]: start} if hops else {}
    for (tail, head), time in zip(hops, travel, strict=True):
        finish = done.get(tail, start) + time
        finish = finish + delays[head] if head in delays else finish
        done[head] = later(done[head], finish) if head in done else finish
    return done


class Option:
    """A variant that a member may use, and where."""

    __slots__ = ("_hosts", "_nodes", "_revision", "sites", "variant")

    def __init__(self, variant: Variant, sites: frozenset[int] | None = None) -> None:
        self.variant = variant
        self.sites = sites
        """What the member's `sites` and `gpu.sites` allow. None is anywhere."""
        self._nodes, self._revision = variant.network.hosts, -1
        self._hosts: Bools

    @property
    def hosts(self) -> Bools:
        """The hosts that pass the node filters and lie within `sites`."""
        if self._revision != self._nodes.revision:
            eligible, self._revision = self.variant.eligible, self._nodes.revision
            self._hosts = eligible if self.sites is None else eligible & self.variant.network.hosts_in(self.sites)
        return self._hosts

    def with_hosts(self, hosts: Bools) -> "Option":
        """A copy that has these hosts instead, until the next change of a node."""
        other = Option(self.variant, self.sites)
        other._hosts, other._revision = hosts, self._nodes.revision
        return other


@dataclass(frozen=True, slots=True, eq=False)
class Member:
    """One entry of a chain's functions."""

    name: str
    options: tuple[Option, ...]
    """One or two; the CPU's comes first."""
    prefers_gpu: bool

    @property
    def function(self) -> str:
        return self.options[0].variant.function

    def option(self, variant: Variant) -> Option | None:
        return next((option for option in self.options if option.variant is variant), None)

    def only(self, variant: Variant, host: int) -> tuple[Option, ...]:
        """Its options, narrowed to one variant on one host."""
        there = np.arange(len(variant.network.hosts)) == host
        return tuple(option.with_hosts(option.hosts & there) for option in self.options if option.variant is variant)

    def within(self, hosts: Bools) -> tuple[Option, ...]:
        """Its options, narrowed to these hosts."""
        return tuple(option.with_hosts(option.hosts & hosts) for option in self.options)


@dataclass(frozen=True, slots=True)
class Shape:
    """How a chain's members follow one another."""

    stages: tuple[tuple[int, ...], ...]
    hops: tuple[Hop, ...]
    """Each pair that needs a route, ordered by where it ends: a hop comes after all that lead to its start."""

    @staticmethod
    @lru_cache(maxsize=1024)
    def of(parallel: tuple[bool, ...], *, egress: bool) -> "Shape":
        stages: list[tuple[int, ...]] = []
        for member, joins in enumerate(parallel):
            stages.append((*stages.pop(), member) if joins else (member,))
        layers = [(INGRESS,), *stages, *([(EGRESS,)] if egress else [])]
        hops = [(u, v) for before, after in pairwise(layers) for v in after for u in before]
        return Shape(tuple(stages), tuple(hops))

    @property
    def is_series(self) -> bool:
        return len(self.stages) == self.stages[-1][-1] + 1

    def critical_path(self, delays: Sequence[int], travel: Sequence[int]) -> int:
        """The latency through the stages, given each member's delay and each hop's travel time."""
        return max(finish_times(self.hops, travel, dict(enumerate(delays)), 0, max).values())


class Incumbent(NamedTuple):
    """The instance that a member has, and may keep. It takes what it was started with, and needs no leave to start."""

    name: str
    variant: Variant
    host: int
    requests: Requests
    origin: Origin

    def has(self, slot: "InstanceSlot") -> bool:
        return slot.variant is self.variant and slot.host == self.host


class Terminals(NamedTuple):
    """The sites that all paths of one chain have in common at their two ends."""

    ingress: int
    entry: int
    """The site of a steered chain's first gateway, and otherwise the ingress."""
    exit: int | None
    """The site of its last gateway if its egress has a router, and otherwise the egress."""


@dataclass(frozen=True, slots=True, eq=False)
class Part:
    """Which of its chain's paths a Chain stands for, and what a search for that path must keep to."""

    whole: "Chain"
    id: int = 0
    share: int = 0
    is_standby: bool = False
    terminals: Terminals | None = None
    """Without them it has those of the paths that are booked already, or any if there are none."""
    closed: frozenset[FailureDomain] = frozenset()
    reserves: bool = False
    """Whether an instance that could carry the whole chain must have room for it, so that the other paths can join."""
    pinned: Mapping[int, "InstanceSlot"] = field(default_factory=dict)
    """By member, the instance of another path that it must join."""

    @property
    def name(self) -> PathRole:
        return PathRole.STANDBY if self.is_standby else PathRole.ACTIVE


@dataclass(frozen=True, slots=True, eq=False)
class Chain:
    """A ServiceChain whose network, functions, sites and priority have been looked up.

    With a `part` it is one path of such a chain, at that path's rate, and any search can place it like a whole chain.
    """

    key: Key
    network: Network
    members: tuple[Member, ...]
    shape: Shape
    ingress: tuple[int, ...]
    egress: int | None
    rate: int
    max_latency: int
    """UNLIMITED if there is no bound."""
    priority: int
    colocate: bool
    anti_affinity: AntiAffinity | None
    traffic: tuple[Selector, ...] | None = None
    priority_class: str = ""
    incumbents: Mapping[int, Incumbent] = field(default_factory=dict)
    """By member, while the chain's placement is rechecked or changed."""
    booked_rate: int = 0
    """The rate of that placement."""
    retiring: Collection[str] = ()
    """The instances that it may not use, because they are being replaced."""
    standby: Standby | None = None
    max_paths: int = 1
    failed: frozenset[FailureDomain] = frozenset()
    """The nodes and links where its probes have died."""
    part: Part | None = None

    def __repr__(self) -> str:
        return f"Chain({'/'.join(self.key)})"

    @property
    def is_multipath(self) -> bool:
        """Whether its spec lets it have more than one path."""
        return self.standby is not None or self.max_paths > 1

    @property
    def whole(self) -> "Chain":
        return self.part.whole if self.part else self

    @property
    def role(self) -> Part:
        """Its part. A whole chain is its own first active path."""
        return self.part or Part(self)

    def path(self, path_id: int, share: int, rate: int, *, is_standby: bool = False) -> "Chain":
        """One path of this chain."""
        return replace(self.whole, rate=rate, part=Part(self.whole, path_id, share, is_standby))

    def with_part(self, **changes: Any) -> "Chain":
        return replace(self, part=replace(self.role, **changes))

    def fits_one_instance(self, variant: Variant) -> bool:
        """Whether one instance of a variant could serve all the shares."""
        return self.whole.rate <= variant.capacity and not variant.function_spec.proxy

    def sized_for(self, variant: Variant) -> int:
        """The rate that an instance must have room for, and that a new one is started with."""
        return self.whole.rate if self.part and self.part.reserves and self.fits_one_instance(variant) else self.rate

    @property
    def mbps(self) -> float:
        return self.rate / 1e6

    @property
    def options(self) -> list[Option]:
        """The options of all members."""
        return [option for member in self.members for option in member.options]

    def can_pass(self, site: int) -> bool:
        """False if even on idle links no route through a site would be within the bound."""
        tree = self.network.routing.latency_tree
        way_out = 0 if self.egress is None else tree(self.egress).distance.item(site)
        return min(tree(ingress).distance.item(site) for ingress in self.ingress) + way_out <= self.max_latency

    def hop_rate(self, hop: int) -> int:
        """The rate on the route of a hop, given by its index. No function changes the rate."""
        return self.rate

    def hop_ends(self, ingress: int, slots: Sequence["InstanceSlot"]) -> list[tuple[int, int]]:
        """The two sites of each hop, given every member's slot."""
        sites = {INGRESS: ingress} | {member: slot.site for member, slot in enumerate(slots)}
        if self.egress is not None:
            sites[EGRESS] = self.egress
        return [(sites[start], sites[end]) for start, end in self.shape.hops]

    def hop_names(self, hop: Hop) -> tuple[str, str]:
        start, end = hop
        return (
            "ingress" if start == INGRESS else self.members[start].name,
            "egress" if end == EGRESS else self.members[end].name,
        )


class InstanceSlot(NamedTuple):
    """An instance, running or not. The slot tells apart the instances of one variant on one host."""

    variant: Variant
    host: int
    ordinal: int

    @property
    def site(self) -> int:
        return self.variant.network.site_of.item(self.host)

    @property
    def node(self) -> str:
        return self.variant.network.hosts.nodes[self.host].name


class Placement(NamedTuple):
    """A proposal for one chain, until the ledger has booked it."""

    ingress: int
    slots: tuple[InstanceSlot, ...]
    """By member. Booking starts an instance on any slot where none runs."""
    routes: tuple[Path, ...]
    """By hop."""


def transit(chain: Chain, placement: Placement) -> int:
    """A placement's latency without the access queue."""
    delays = [int(slot.variant.delay.item(slot.site)) for slot in placement.slots]
    return chain.shape.critical_path(delays, [chain.network.path_latency(path) for path in placement.routes])
