"""What one change costs the planner beside few chains and beside many: python -m benchmarks.changes [--chains 500 5000]

It times all that the operator's planning loop does for a change, from the delta to the verified results. Ten probe
chains are the same in every cluster, and have a site, a link and a function to themselves.
"""

import argparse
import gc
import math
import statistics
import time
from collections import defaultdict
from collections.abc import Callable
from dataclasses import replace
from itertools import cycle

from benchmarks.scale.workload import Manifest, Workload
from edgechain.algorithms.interface import Deadline
from edgechain.api.network import EdgeNetwork
from edgechain.inputs.manifests import parse
from edgechain.planning.state.delta import Delta
from edgechain_operator.main import GC_THRESHOLD
from edgechain_operator.scheduler.changes import Changes
from edgechain_operator.scheduler.worker import PlannerWorker, ScheduleResult
from tests.support import builders

_PROBES, _PROBE_NODES = 10, ("probe-1", "probe-2")
_TAINT = {"key": "probe", "effect": "NoSchedule"}
_METRICS = {
    "url": "http://127.0.0.1:9090",  # never asked: the readings are handed to the planner
    "latency": {"query": "rtt", "fromLabel": "from", "toLabel": "to", "roundTrip": False},
}


def _probe_function(delay: str) -> Manifest:
    template = builders.template(nodeSelector={"probe": "yes"}, tolerations=[_TAINT])
    function: Manifest = builders.function("probe", template=template, capacity="2G", delay=delay)
    return function


def _manifests(nodes: int, chains: int, refused: int) -> list[Manifest]:
    workload = Workload(nodes)
    manifests = [one for stage in workload.stages() for one in stage if one["kind"] != "Namespace"]
    network = manifests[0]["spec"]
    network["sites"].append({"name": "probe"})
    network["links"].append(builders.link("probe", "site-0"))
    network["linkMetrics"] = _METRICS
    probes = [builders.chain(f"probe-{n}", ["probe"], "site-0", network="metro") for n in range(_PROBES)]
    too_large = [builders.chain(f"large-{n}", ["large"], "site-1", network="metro") for n in range(refused)]
    return [
        *manifests,
        *(builders.node(name, labels={"probe": "yes"}, taints=[_TAINT]) for name in _PROBE_NODES),
        *(_probe_function("1ms"), builders.function("large", cores=64)),
        *probes,
        *workload.chains("chain", chains),
        *too_large,
    ]


class Subject:
    """A planner's worker with all its chains decided, and the changes that can be made to it."""

    def __init__(self, nodes: int, chains: int, refused: int) -> None:
        manifests = _manifests(nodes, chains, refused)
        self._network, self._snapshot = manifests[0], parse(manifests).snapshot
        self._worker, self._results = PlannerWorker(), dict[tuple[str, str], ScheduleResult]()
        self.follow(Changes(self._snapshot))
        placed = [result.decision.placement for result in self._results.values() if result.decision.placement]
        assert len(placed) == chains + _PROBES
        self._busy = cycle(sorted({f.node for record in placed for f in record.functions} - {*_PROBE_NODES}))

    def follow(self, changes: Changes) -> int:
        """Do what the planning loop does, and return how many chains got a result."""
        worker = self._worker
        worker.apply(changes)
        while not worker.seconds_until_work:
            worker.plan(Deadline(math.inf))
        results = worker.results()
        worker.networks(), worker.sample()
        self._results |= {key: result for key, result in results.items() if result}
        return len(results)

    def settle(self) -> None:
        """End every move, and open the probes' nodes again."""
        decisions = ((key, result.decision) for key, result in self._results.items())
        moves = {key: decision.placements.valid for key, decision in decisions if decision.placements.is_moving}
        nodes = {name: self._snapshot.nodes[name] for name in _PROBE_NODES}
        self.follow(Changes(delta=Delta(nodes=nodes, completed_moves=moves)))

    def _probes_node(self) -> str:
        placement = self._results["default", "probe-0"].decision.placement
        assert placement
        return placement.functions[0].node

    def _labelled(self, name: str, turn: int) -> Changes:
        node = self._snapshot.nodes[name]
        return Changes(delta=Delta(nodes={name: replace(node, labels={**node.labels, "turn": str(turn)})}))

    def label(self, turn: int) -> Changes:
        return self._labelled(self._probes_node(), turn)

    def label_elsewhere(self, turn: int) -> Changes:
        return self._labelled(next(self._busy), turn)

    def cordon(self, _: int) -> Changes:
        node = self._snapshot.nodes[self._probes_node()]
        return Changes(delta=Delta(nodes={node.name: replace(node, cordoned=True)}))

    def edit(self, turn: int) -> Changes:
        return Changes(delta=Delta(functions=parse([_probe_function(f"{1001 + turn}us")]).snapshot.functions))

    def measure(self, turn: int) -> Changes:
        reading = {"from": "probe", "to": "site-0", "booked": "0", "latency": f"{1001 + turn}us", "source": "Measured"}
        network = parse([self._network | {"status": {"links": [reading]}}]).snapshot.networks["metro"]
        assert isinstance(network, EdgeNetwork)
        return Changes(delta=Delta(measured={"metro": network}))

    def end_pod(self, _: int) -> Changes:
        node = self._probes_node()
        pods = parse([builders.pod("visitor", node)]).snapshot.pods
        self.follow(Changes(delta=Delta(pods={node: list(pods.values())})))
        return Changes(delta=Delta(pods={node: []}))

    def rebuild(self, _: int) -> Changes:
        return Changes(self._snapshot)


_CHANGES: dict[str, Callable[[Subject, int], Changes]] = {
    "a label of the probes' node changes": Subject.label,
    "the probes' node is cordoned, and they move": Subject.cordon,
    "the probes' function is edited": Subject.edit,
    "the probes' link is measured slower": Subject.measure,
    "a pod ends": Subject.end_pod,
    "a label of another busy node changes": Subject.label_elsewhere,
    "the ledger is rebuilt": Subject.rebuild,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--nodes", type=int, default=1000)
    parser.add_argument("--chains", type=int, nargs=2, default=[500, 5000], metavar=("FEW", "MANY"))
    parser.add_argument("--refused", type=float, default=0.1, help="chains that wait, for each that is placed")
    parser.add_argument("--rounds", type=int, default=31)
    options = parser.parse_args()
    gc.set_threshold(*GC_THRESHOLD)
    subjects = [Subject(options.nodes, chains, round(chains * options.refused)) for chains in options.chains]

    print("| change | " + " | ".join(f"beside {chains:,} chains" for chains in options.chains) + " | ratio |")
    for name, make in _CHANGES.items():
        seconds, touched = defaultdict(list), defaultdict(list)
        for turn in range(min(options.rounds, 3) if make is Subject.rebuild else options.rounds):
            for subject in subjects:  # they take turns, so that whatever else the machine does weighs on both
                changes, start = make(subject, turn), time.process_time()
                touched[subject].append(subject.follow(changes))
                seconds[subject].append(time.process_time() - start)
                subject.settle()
        few, many = (statistics.median(seconds[subject]) for subject in subjects)
        cells = (
            f"{statistics.median(seconds[s]) * 1e3:,.1f} ms, {statistics.median(touched[s]):,.0f} chains"
            for s in subjects
        )
        print(f"| {name} | {' | '.join(cells)} | {many / few:.2f} |", flush=True)


if __name__ == "__main__":
    main()
