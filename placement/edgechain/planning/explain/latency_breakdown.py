"""A recorded placement, hop by hop. It goes by the record alone, so it also follows one that is no longer valid."""

from dataclasses import dataclass
from itertools import groupby, pairwise
from math import inf
from typing import Literal

from edgechain.api.chain import FunctionRecord, PlacementRecord, RouteRecord, ServiceChain
from edgechain.api.fields import Key
from edgechain.api.units import format_duration, format_rate
from edgechain.model.arrays import UNLIMITED
from edgechain.model.topology.network import Network
from edgechain.planning.explain.report import InstanceUse, Step, Walk
from edgechain.planning.planner import Planner


@dataclass(frozen=True, slots=True, eq=False)
class _Delay:
    kind: Literal["queue", "link", "function"]
    names: tuple[str, ...]
    """A function's, or those of a route's two ends."""
    sites: tuple[str, ...]
    after: "_Delay | None"
    """The last to end of all that it waits for."""
    elapsed: float
    takes: float
    """Infinite if it cannot be told."""
    booked: int | None
    capacity: int


class _Timeline:
    def __init__(self, planner: Planner, namespace: str, network: Network | None) -> None:
        self._planner, self._namespace, self._network = planner, namespace, network
        self._index = network.index if network else {}
        self.delays: list[_Delay] = []

    def follow(self, record: PlacementRecord) -> _Delay | None:
        """Returns the last delay to end. Routes are recorded in order of where they lead."""
        functions = {function.name: function for function in record.functions}
        done = {"ingress": self._queue(record.ingress)}
        for end, routes in groupby(record.routes, key=lambda route: route.to):
            last = max((self._route(route, done.get(route.from_)) for route in routes), key=_elapsed)
            done[end] = self._function(functions[end], last) if end in functions else last
        return max(reversed(done.values()), key=_elapsed)

    def _add(
        self,
        kind: Literal["queue", "link", "function"],
        names: tuple[str, ...],
        sites: tuple[str, ...],
        after: _Delay | None,
        figures: tuple[float, int | None, int] = (inf, None, UNLIMITED),
    ) -> _Delay:
        self.delays.append(_Delay(kind, names, sites, after, _elapsed(after) + figures[0], *figures))
        return self.delays[-1]

    def _queue(self, name: str) -> _Delay | None:
        site = self._index.get(name, -1)
        if not self._network or site not in self._network.queues:
            return None
        load, capacity = self._planner.ledger.load(self._network), self._network.queues[site].capacity
        wait = load.queue_delay(site)
        figures = wait if wait < UNLIMITED else inf, load.entering.item(site), capacity
        return self._add("queue", (), (name,), None, figures)

    def _route(self, route: RouteRecord, last: _Delay | None) -> _Delay | None:
        network = self._network
        for tail, head in pairwise(route.path):
            ends = self._index.get(tail, -1), self._index.get(head, -1)
            if not network or (arc := network.graph.index.get(ends)) is None:
                last = self._add("link", (route.from_, route.to), (tail, head), last)
                continue
            booked = self._planner.ledger.load(network).traffic.item(arc)
            figures = network.latency.item(arc), booked, network.bandwidth.item(arc)
            last = self._add("link", (route.from_, route.to), (tail, head), last, figures)
        return last

    def _function(self, function: FunctionRecord, last: _Delay | None) -> _Delay:
        key, planner = (self._namespace, function.function or function.name), self._planner
        variant = planner.resolver.variant(self._network, key, function.variant) if self._network else None
        if not variant or function.site not in self._index:
            return self._add("function", (function.name,), (function.site,), last)
        instance = planner.ledger.instances.named(self._namespace, function.instance)
        figures = variant.delay.item(self._index[function.site]), instance.rate if instance else None, variant.capacity
        return self._add("function", (function.name,), (function.site,), last, figures)


def walk(planner: Planner, key: Key, record: PlacementRecord) -> Walk:
    source = planner.sources[key]
    spec = source.spec if isinstance(source, ServiceChain) else None
    network = planner.resolver.networks.get(record.network or (spec.network if spec else ""))
    bound = spec.max_latency if spec else None

    timeline = _Timeline(planner, key[0], network)
    last = timeline.follow(record)
    latency, critical = _elapsed(last), set()
    while last and latency < inf:
        critical.add(last)
        last = last.after
    steps = tuple(
        Step(
            kind=delay.kind,
            function=delay.names[0] if delay.kind == "function" else None,
            route=(delay.names[0], delay.names[1]) if delay.kind == "link" else None,
            sites=delay.sites,
            takes=_duration(delay.takes),
            elapsed=_duration(delay.elapsed),
            left=None if bound is None else _duration(bound - delay.elapsed),
            critical=delay in critical,
            booked=None if delay.booked is None else format_rate(delay.booked),
            capacity=None if delay.booked is None or delay.capacity >= UNLIMITED else format_rate(delay.capacity),
        )
        for delay in timeline.delays
    )
    return Walk(
        algorithm=record.algorithm,
        moved_because=record.moved_because,
        latency=_duration(latency),
        steps=steps,
        instances=_instances(planner, key, record),
    )


def _instances(planner: Planner, key: Key, record: PlacementRecord) -> tuple[InstanceUse, ...]:
    users: dict[str, set[str]] = {function.instance: set() for function in record.functions}
    for (namespace, name), decision in planner.decisions.items():
        if namespace == key[0] and name != key[1]:
            for other in filter(None, (decision.placement, decision.previous)):
                for instance in users.keys() & (function.instance for function in other.functions):
                    users[instance].add(name)
    return tuple(
        InstanceUse(
            name=instance,
            serves=tuple(f.name for f in record.functions if f.instance == instance),
            node=function.node,
            variant=function.variant,
            shared_with=tuple(sorted(users[instance])),
        )
        for instance, function in {function.instance: function for function in record.functions}.items()
    )


def _elapsed(delay: _Delay | None) -> float:
    return delay.elapsed if delay else 0


def _duration(nanoseconds: float) -> str | None:
    return None if abs(nanoseconds) == inf else "-" * (nanoseconds < 0) + format_duration(int(abs(nanoseconds)))
