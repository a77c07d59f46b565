"""Which paths of a chain an outage cuts at once, before anything is repaired. It goes by the records alone."""

from collections import defaultdict
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass
from itertools import pairwise

from edgechain.api.placement import ChainPath, PlacementRecord, Placements
from edgechain.model.traffic.gateways import Gateway
from edgechain.model.traffic.relays import shared_relays
from edgechain.planning.simulation.outages import Ends, Outages, link_ends

GatewayNodes = Mapping[str, Mapping[str, Collection[str]]]
"""By network and site, the nodes of the gateway's replicas."""


def gateway_nodes(gateways: Iterable[Gateway]) -> GatewayNodes:
    nodes: dict[str, dict[str, set[str]]] = defaultdict(dict)
    for gateway in gateways:
        nodes[gateway.network].setdefault(gateway.site, set()).add(gateway.node)
    return dict(nodes)


@dataclass(frozen=True, slots=True)
class _Needs:
    """What one path depends on."""

    path: ChainPath
    nodes: frozenset[str]
    links: frozenset[Ends]
    gateways: Mapping[str, Collection[str]]
    """By site, the replicas' nodes of each gateway that its packets pass."""
    ends: frozenset[str]
    """The sites of the gateways that routers send to. No other path can stand in for those."""

    @classmethod
    def of(cls, path: ChainPath, twin: ChainPath | None, gateways: GatewayNodes) -> "_Needs":
        record = path.latest
        there = gateways.get(record.network or "", {}) if record.traffic else {}
        ends, passed = _gateway_sites(record, there)
        if twin:
            relays = {site for route in record.routes for site in route.path[1:-1]} & there.keys()
            passed -= shared_relays(record, twin.latest, {s: min(there[s]) for s in relays if len(there[s]) == 1})
        return cls(
            path,
            frozenset(function.node for function in record.functions),
            frozenset(link_ends(*hop) for route in record.routes for hop in pairwise(route.path)),
            {site: there[site] for site in sorted(ends | passed) if site in there},
            frozenset(ends),
        )

    def lost_gateways(self, outages: Outages) -> list[str]:
        return [site for site, nodes in self.gateways.items() if all(node in outages.nodes for node in nodes)]

    def is_cut(self, outages: Outages) -> bool:
        is_hit = not (self.nodes.isdisjoint(outages.nodes) and self.links.isdisjoint(outages.links))
        return is_hit or bool(self.lost_gateways(outages))


def _gateway_sites(record: PlacementRecord, with_gateways: Collection[str]) -> tuple[set[str], set[str]]:
    """Where routers hand a steered path its packets and replies, and where else a gateway passes them on."""
    instances = {function.name: function.instance for function in record.functions}
    ends, passed = set[str](), set[str]()
    for route in record.routes:
        along = [site for site in route.path if site in with_gateways]
        passed.update(site for site in route.path[1:-1] if site in with_gateways)
        if route.from_ == "ingress":
            ends.update(along[:1])
        elif route.to == "egress":
            ends.update(along[-1:])
        elif instances.get(route.from_) == instances.get(route.to):
            passed.add(route.path[0])
    if all(route.to != "egress" for route in record.routes):
        passed.add(record.functions[-1].site)
    return ends, passed


@dataclass(frozen=True, slots=True)
class Damage:
    """What an outage does to one chain at the moment that it happens."""

    down: list[ChainPath]
    """The active paths that are cut, and that have no standby left."""
    taking_over: list[ChainPath]
    """The standbys of the other active paths that are cut."""
    lost_standbys: list[ChainPath]
    lost_gateways: list[str]
    """The sites on its paths whose gateway has no replica left."""
    switched_gateways: list[str]
    """The sites on its active paths whose gateway loses a replica and keeps one."""


class Exposure:
    """All that one chain's paths depend on."""

    def __init__(self, placements: Placements, gateways: GatewayNodes) -> None:
        self._needs = needs = [_Needs.of(path, placements.twin_of(path), gateways) for path in placements]
        replicas = (nodes for own in needs for nodes in own.gateways.values())
        self.nodes = set[str]().union(*(own.nodes for own in needs), *replicas)
        self.links = set[Ends]().union(*(own.links for own in needs))

    def damage(self, outages: Outages) -> Damage:
        active = [own for own in self._needs if not own.path.is_standby]
        standbys = [own for own in self._needs if own.path.is_standby]
        has_ends = all(own.ends.isdisjoint(own.lost_gateways(outages)) for own in active)
        spare = {own.path.share: own.path for own in standbys if has_ends and not own.is_cut(outages)}
        cut = [own.path for own in active if not has_ends or own.is_cut(outages)]
        lost = sorted({site for own in self._needs for site in own.lost_gateways(outages)})
        hit = {site for own in active for site, nodes in own.gateways.items() if set(nodes) & set(outages.nodes)}
        return Damage(
            down=[path for path in cut if path.share not in spare],
            taking_over=[spare[path.share] for path in cut if path.share in spare],
            lost_standbys=[own.path for own in standbys if own.path.share not in spare],
            lost_gateways=lost,
            switched_gateways=sorted(hit.difference(lost)),
        )
