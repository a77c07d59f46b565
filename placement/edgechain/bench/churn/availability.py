"""Adds up for how long each chain is down, and what it books. It sees the records and the failures, and no ledger."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from math import inf
from statistics import median

import networkx as nx

from edgechain.api.placement import ChainPath, Placements
from edgechain.bench.churn import timers
from edgechain.bench.churn.checker import latency_of
from edgechain.bench.churn.cluster import Cluster, Request, Running
from edgechain.bench.scenarios.churn_failures import DAY, Outage
from edgechain.bench.trial import Figures
from edgechain.model.verifier import InvalidPlanError


@dataclass(frozen=True, slots=True)
class _Path:
    planned: ChainPath
    running: Running
    rate: int
    ready_at: float
    nodes: frozenset[str]
    links: frozenset[frozenset[str]]


@dataclass(slots=True)
class _Chain:
    request: Request
    paths: list[_Path] = field(default_factory=list)
    started: dict[tuple[str, str], float] = field(default_factory=dict)
    """When each instance is Ready on its node."""
    carriers: dict[int, _Path] = field(default_factory=dict)
    """By share, the last active path that has become ready. Its packets stay on it until the next is."""
    cores: float = 0
    mbps: float = 0
    """Both as booked for all its paths."""
    silent_until: float = 0
    down_since: float | None = None


class Availability:
    """Follows the chains and the failures through time. A chain counts from the moment that it is first ready.

    A share of a chain is up while the path that carries it has all its nodes and links. Downtime is weighted by rate.
    """

    def __init__(self, cluster: Cluster, *, steered: bool) -> None:
        self._cluster, self._steered, self._now = cluster, steered, 0.0
        self._chains: dict[str, _Chain] = {}
        self._lost: Counter[str | frozenset[str]] = Counter()
        """How many outages have each node and link."""
        self._replicas = {
            site: sorted(n for n, m in cluster.machines.items() if m.region == site) for site in cluster.graph
        }
        """The nodes of each site's gateway. The first carries its packets."""
        self._seconds: dict[str, float] = defaultdict(float)
        self._interruptions: list[float] = []
        self._admitted = 0

    def decide(self, name: str, placements: Placements) -> set[float]:
        """Take a chain's new status. Returns the times at which its paths will be ready."""
        self._admitted += name not in self._chains
        chain = self._chains.setdefault(name, _Chain(self._cluster.requests[name]))
        used = {(function.instance, function.node) for function in placements.functions}
        chain.started = {instance: chain.started.get(instance, self._now + timers.START) for instance in used}
        chain.paths = [self._path(chain, planned) for planned in placements]
        chain.cores = sum(requests["cpu"] for _, requests in _instances(chain.paths)) / 1000
        chain.mbps = _traffic(chain.paths).total() / 1e6
        return {path.ready_at for path in chain.paths if path.ready_at > self._now}

    def _path(self, chain: _Chain, planned: ChainPath) -> _Path:
        record, request = planned.latest, chain.request
        running = self._cluster.recorded(request, record)
        if latency_of(self._cluster, request, running) > request.max_latency:
            raise InvalidPlanError(f"a path of {request.name} is past its bound")
        same = [path.ready_at for path in chain.paths if path.planned.latest.same_path(record)]
        pods = [chain.started[function.instance, function.node] for function in record.functions]
        ready_at = max(*pods, min(same, default=self._now + timers.REROUTE))
        nodes, links = (machine.name for _, machine in running.pods), map(frozenset, pairwise(running.walk))
        return _Path(planned, running, record.rate or request.rate, ready_at, frozenset(nodes), frozenset(links))

    def check_capacity(self) -> None:
        """Raises InvalidPlanError if the valid placements together overbook a link or a node."""
        traffic, taken = Counter[tuple[str, str]](), Counter[tuple[str, str]]()
        for chain in self._chains.values():
            paths = [path for path in chain.paths if path.planned.placement]
            traffic.update(_traffic(paths))
            for node, requests in _instances(paths):
                taken.update({(node, resource): amount for resource, amount in requests.items()})
        links, machines = self._cluster.graph.edges, self._cluster.machines
        overbooked = [arc for arc, rate in traffic.items() if rate > links[arc]["bandwidth"]]
        overbooked += [at for at, amount in taken.items() if amount > machines[at[0]].allocatable.get(at[1], 0)]
        if overbooked:
            raise InvalidPlanError(f"overbooked: {overbooked}")

    def stop(self, name: str) -> None:
        self._note_state(self._chains.pop(name), is_down=False)

    def fail(self, outage: Outage) -> None:
        self._lost.update([*outage.nodes, *outage.links])
        for site, replicas in self._replicas.items() if self._steered else ():
            if replicas[0] in outage.nodes and not self._lost[replicas[-1]]:
                replicas.reverse()
                for chain in self._chains.values():
                    if any(site in _gateway_sites(path.running) for path in chain.carriers.values()):
                        gap = timers.ENTRY_GATEWAY if site == chain.request.ingress else timers.OTHER_GATEWAY
                        chain.silent_until = self._now + gap

    def recover(self, outage: Outage) -> None:
        self._lost.subtract([*outage.nodes, *outage.links])

    def failovers(self, outage: Outage) -> dict[str, list[int]]:
        """By chain, the IDs of the ready standbys whose active paths this outage has cut."""
        found = {}
        for name, chain in self._chains.items():
            cut = {
                share
                for share, path in chain.carriers.items()
                if not self._is_up(path) and (path.nodes & outage.nodes or path.links & outage.links)
            }
            if ids := [path.planned.id for path in self._ready_standbys(chain) if path.planned.share in cut]:
                found[name] = ids
        return found

    def advance(self, until: float) -> None:
        """Count the time from the last event to the next. Nothing changes in between."""
        if until <= self._now:
            return
        for chain in self._chains.values():
            self._count(chain, until - self._now)
        self._now = until

    def _count(self, chain: _Chain, seconds: float) -> None:
        active = [path for path in chain.paths if not path.planned.is_standby]
        chain.carriers |= {path.planned.share: path for path in active if path.ready_at <= self._now}
        if not chain.carriers:
            return
        carriers = [chain.carriers.get(path.planned.share) for path in active]
        up = sum(path.rate for path, carrier in zip(active, carriers, strict=True) if carrier and self._is_up(carrier))
        down = 1 if chain.silent_until > self._now else max(1 - up / chain.request.rate, 0)
        self._note_state(chain, is_down=down > 0)
        totals = self._seconds
        totals["running"] += seconds
        totals["protected"] += seconds * (len(list(self._ready_standbys(chain))) == len(active))
        totals["cores"] += seconds * chain.cores
        totals["mbps"] += seconds * chain.mbps
        if not down:
            return
        is_placed = all(path.planned.placement for path in active)
        cause = "unavoidable" if not self._has_route(chain.request) else "recovering" if is_placed else "stranded"
        totals[cause] += seconds * down
        # A steered chain sends the flows of a dead path over its others, once its probes have told it.
        turned = (chain.down_since or 0) + timers.BY_PROBES.switch_after_node - self._now
        totals["silent"] += down * (min(max(turned, 0), seconds) if self._steered and down < 1 else seconds)

    def _note_state(self, chain: _Chain, *, is_down: bool) -> None:
        if is_down and chain.down_since is None:
            chain.down_since = self._now
        elif not is_down and chain.down_since is not None:
            self._interruptions.append(self._now - chain.down_since)
            chain.down_since = None

    def _is_up(self, path: _Path) -> bool:
        is_hit = any(self._lost[part] for parts in (path.nodes, path.links) for part in parts)
        return not is_hit and self._has_gateways(path.running.walk[0], path.running.walk[-1])

    def _has_gateways(self, *sites: str) -> bool:
        """A router stays with its own site's gateway, so a steered chain needs a node at each of its ends."""
        return not self._steered or all(any(not self._lost[node] for node in self._replicas[site]) for site in sites)

    def _ready_standbys(self, chain: _Chain) -> Iterator[_Path]:
        standbys = (path for path in chain.paths if path.planned.is_standby and path.planned.placement)
        return (path for path in standbys if path.ready_at <= self._now and self._is_up(path))

    def _has_route(self, request: Request) -> bool:
        """Whether the links that are up leave any route within the bound, with the fastest variants on the way."""
        if not self._has_gateways(request.ingress, request.egress):
            return False
        lost = [(one, other) for one, other in self._cluster.graph.edges if self._lost[frozenset((one, other))]]
        graph = nx.restricted_view(self._cluster.graph, [], lost)
        apart = nx.single_source_dijkstra_path_length(graph, request.ingress, weight="latency")
        delay = sum(min(pod.delay for pod in variants) for variants in request.pods)
        return bool(apart.get(request.egress, inf) + delay <= request.max_latency)

    def figures(self) -> Figures:
        """Downtime is in seconds for each day that a chain runs, and what is booked is the mean over that time."""
        offered, totals = len(self._cluster.requests), self._seconds
        figures: Figures = {
            "chains": offered,
            "admitted": self._admitted,
            "admitted_pct": 100 * self._admitted / offered,
        }
        if not (running := totals["running"]):
            return figures
        totals["down"] = totals["unavoidable"] + totals["stranded"] + totals["recovering"]
        for part in ("down", "unavoidable", "stranded", "recovering", "silent"):
            figures[f"{part}_s"] = DAY * totals[part] / running
        figures |= {"median_interruption_s": median(self._interruptions)} if self._interruptions else {}
        return figures | {
            "availability_pct": 100 * (1 - totals["down"] / running),
            "interruptions": len(self._interruptions),
            "protected_pct": 100 * totals["protected"] / running,
            "cores_per_chain": totals["cores"] / running,
            "link_mbps_per_chain": totals["mbps"] / running,
        }


def _traffic(paths: list[_Path]) -> Counter[tuple[str, str]]:
    """What one chain needs of each link. A path and its standby never both carry their share, so the larger counts."""
    shares: dict[int, Counter[tuple[str, str]]] = defaultdict(Counter)
    for path in paths:
        crossings = Counter(pairwise(path.running.walk))
        shares[path.planned.share] |= Counter({arc: times * path.rate for arc, times in crossings.items()})
    return sum(shares.values(), Counter())


def _instances(paths: list[_Path]) -> list[tuple[str, dict[str, int]]]:
    """The node and the requests of each instance, once however many of these paths use it."""
    found = {
        function.instance: (machine.name, pod.requests)
        for path in paths
        for function, (pod, machine) in zip(path.planned.latest.functions, path.running.pods, strict=True)
    }
    return list(found.values())


def _gateway_sites(running: Running) -> set[str]:
    """Packets pass the gateways of a path's ends, and of the sites where it has no function."""
    return {running.walk[0], running.walk[-1]} | set(running.walk) - {machine.region for _, machine in running.pods}
