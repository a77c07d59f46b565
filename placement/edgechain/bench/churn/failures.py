"""Plays arrivals, departures and failures to the operator's planner, which learns of each failure after a delay."""

import heapq
import time
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import count

from edgechain.api.network import EdgeNetwork
from edgechain.bench.churn import timers
from edgechain.bench.churn.availability import Availability
from edgechain.bench.churn.cluster import Cluster
from edgechain.bench.scenarios.churn import Stay
from edgechain.bench.scenarios.churn_failures import DAY, Outage
from edgechain.bench.scenarios.parts import NETWORK, Manifest
from edgechain.bench.trial import Figures
from edgechain.inputs.manifests import parse
from edgechain.planning.planner import Planner
from edgechain.planning.policy import Overrides
from edgechain.planning.simulation.outages import Outages, link_ends
from edgechain.planning.simulation.what_if import MOST_PASSES
from edgechain.planning.state.delta import Delta

_NAMESPACE = "default"


class Simulation:
    """One kind of chain on one timetable. A chain that is refused on arrival does not come back."""

    def __init__(self, manifests: list[Manifest], overrides: Overrides, *, steered: bool) -> None:
        self._snapshot = parse(manifests).snapshot
        self._planner = Planner(replace(self._snapshot, chains={}), overrides)
        self._checker = Availability(Cluster.of(manifests), steered=steered)
        self._detection = timers.BY_PROBES if steered else timers.BY_KUBERNETES
        self._events: list[tuple[float, int, Callable[[], None] | None]] = []
        self._order = count()
        self._nodes_given_up: Counter[str] = Counter()
        self._links_given_up: Counter[frozenset[str]] = Counter()

    def play(self, timetable: Sequence[Stay], outages: Sequence[Outage]) -> Figures:
        """The timetable is in days."""
        wall, cpu = time.perf_counter(), time.process_time()
        for stay in timetable:
            self._at(stay.arrives * DAY, partial(self._arrive, stay.chain))
            self._at(stay.leaves * DAY, partial(self._leave, stay.chain))
        for outage in outages:
            self._schedule(outage)
        while self._events:
            now, _, action = heapq.heappop(self._events)
            self._checker.advance(now)
            if action:
                action()
        return self._checker.figures() | {"wall_s": time.perf_counter() - wall, "cpu_s": time.process_time() - cpu}

    def _at(self, when: float, action: Callable[[], None] | None = None) -> None:
        """Without an action, the event only makes the checker look again."""
        heapq.heappush(self._events, (when, next(self._order), action))

    def _schedule(self, outage: Outage) -> None:
        """An outage that is over before its delay has passed goes unnoticed."""
        self._at(outage.begins, partial(self._checker.fail, outage))
        self._at(outage.ends, partial(self._checker.recover, outage))
        for gap in (timers.ENTRY_GATEWAY, timers.OTHER_GATEWAY):
            self._at(outage.begins + gap)
        detection = self._detection
        for part, switch, repair in (
            (outage._replace(links=frozenset()), detection.switch_after_node, detection.repair_after_node),
            (outage._replace(nodes=frozenset()), detection.switch_after_link, detection.repair_after_link),
        ):
            if part.nodes or part.links:
                self._at(outage.begins + switch, partial(self._switch, part))
                if outage.begins + repair < outage.ends:
                    self._at(outage.begins + repair, partial(self._report, part, 1))
                    self._at(outage.ends, partial(self._report, part, -1))

    def _arrive(self, name: str) -> None:
        key = _NAMESPACE, name
        self._update(Delta(chains={key: self._snapshot.chains[key]}))
        if not self._planner.decisions[key].placements:
            self._update(Delta(chains={key: None}))

    def _leave(self, name: str) -> None:
        if (_NAMESPACE, name) in self._planner.decisions:
            self._checker.stop(name)
            self._update(Delta(chains={(_NAMESPACE, name): None}))

    def _switch(self, outage: Outage) -> None:
        if failovers := self._checker.failovers(outage):
            self._update(Delta(failovers={(_NAMESPACE, name): ids for name, ids in failovers.items()}))

    def _report(self, outage: Outage, step: int) -> None:
        """Tell the planner that nodes or links are lost, with a step of 1, or that they are back."""
        self._nodes_given_up.update(dict.fromkeys(outage.nodes, step))
        self._links_given_up.update(dict.fromkeys(outage.links, step))
        lost = Outages(tuple(+self._nodes_given_up), tuple(link_ends(*ends) for ends in +self._links_given_up))
        known = lost.apply(self._snapshot)
        network = known.networks[NETWORK]
        assert isinstance(network, EdgeNetwork)
        nodes = {name: known.nodes[name] for name in sorted(outage.nodes)}
        self._update(Delta(nodes=nodes, measured={NETWORK: network} if outage.links else {}))

    def _update(self, delta: Delta) -> None:
        planner = self._planner
        planner.update(delta)
        for _ in range(MOST_PASSES):
            if planner.has_work:
                planner.run()
        changed = sorted(planner.take_changed() & planner.decisions.keys())
        for key in changed:
            if placements := planner.decisions[key].placements:
                for ready_at in self._checker.decide(key[1], placements):
                    self._at(ready_at)
        if changed:
            self._checker.check_capacity()
