"""What the planning loop tells the writers, when the cluster changes under it."""

import math

import pytest

from edgechain.algorithms.interface import Deadline
from edgechain.inputs.manifests import parse
from edgechain.model import constraints
from edgechain.model.constraints.compute import ComputeCapacity
from edgechain.planning.errors import ObjectError
from edgechain.planning.state.delta import Delta
from edgechain_operator.scheduler.changes import Changes
from edgechain_operator.scheduler.quarantine import Quarantine
from edgechain_operator.scheduler.worker import PlannerWorker
from tests.support.builders import chain, function, line, network, node, pod, priority_class
from tests.support.planning import layout

KEY = ("default", "c")
FIXED = [network(line("a", "b")), function("nat"), chain("c", ["nat"])]


def everything(*manifests):
    return Changes(parse([*FIXED, *manifests]).snapshot)


def planned(worker, changes):
    worker.apply(changes)
    worker.plan(Deadline(math.inf))
    return worker


def test_a_plan_that_is_overtaken_before_it_is_written_is_never_told():
    worker = planned(PlannerWorker(), everything(node("a-1")))
    worker.apply(everything(node("a-1", unschedulable=True)))
    assert worker.results() == {}

    decision = planned(worker, Changes()).results()[KEY].decision
    assert (decision.placement, decision.previous, decision.refusal.reason) == (None, None, "NoEligibleNode")


def test_a_pod_that_takes_booked_room_first_is_noticed():
    worker = planned(PlannerWorker(), everything(node("a-1", cpu=2)))
    assert worker.results()[KEY].decision.placement
    for cpu, reasons in ((1, []), (2, ["InsufficientCompute"])):
        pods = list(parse([pod("other", "a-1", cpu)]).snapshot.pods.values())
        results = planned(worker, Changes(delta=Delta(pods={"a-1": pods}))).results()
        assert [result.decision.refusal.reason for result in results.values()] == reasons


def test_after_a_restart_new_decisions_come_before_those_that_are_stored():
    chains = {name: chain(name, ["nat"]) for name in "cdefghijklmn"}
    results = planned(PlannerWorker(), everything(node("a-1"), *list(chains.values())[1:])).results()
    stored = [
        chains[name] | {"status": one.decision.status(one.source).manifest()} for (_, name), one in results.items()
    ]

    restarted = planned(
        PlannerWorker(), Changes(parse([*FIXED[:2], node("a-1"), *stored, chain("new", ["nat"])]).snapshot)
    )
    assert next(iter(restarted.results())) == ("default", "new")


PROTECTED = chain("c", ["nat"], standby={})


def protected(*nodes):
    return parse([*FIXED[:2], PROTECTED, *map(node, nodes)]).snapshot


@pytest.mark.parametrize("is_rebuilt", [False, True])
def test_a_failover_is_published_with_the_instances_of_both_paths(is_rebuilt):
    worker = planned(PlannerWorker(), Changes(protected("a-1", "a-2")))
    before = worker.results()[KEY]
    snapshot = protected("a-1", "a-2") if is_rebuilt else None
    after = planned(worker, Changes(snapshot, Delta(failovers={KEY: [1]}))).results()[KEY]
    assert layout(after.decision) == ["Active a-2 100", "Standby a-1 100"]
    assert (
        after.instances.keys() == before.instances.keys() == {f.instance for f in after.decision.placements.functions}
    )


def test_a_failover_stands_when_the_new_standby_is_overtaken_before_it_is_written():
    worker = planned(PlannerWorker(), Changes(protected("a-1", "a-2")))
    worker.results()
    worker.apply(Changes(delta=Delta(failovers={KEY: [1]})))
    planned(worker, Changes(delta=Delta(nodes={"a-1": None, "a-3": protected("a-3").nodes["a-3"]})))
    worker.apply(Changes(protected("a-1", "a-2")))
    decision = worker.results()[KEY].decision
    assert decision.placement.functions[0].node == "a-2"
    assert "a-3" not in {function.node for function in decision.placements.functions}


def test_a_new_share_is_published_before_a_rollout_moves_it():
    """One edit both splits the chain and raises its priority, for which the instance of nat must be replaced."""
    fixed = [*FIXED[:2], node("a-1"), function("small", capacity="100M"), priority_class("high", 1)]
    worker = planned(PlannerWorker(), Changes(parse([*fixed, chain("c", ["nat", "small"])]).snapshot))
    nat = worker.results()[KEY].decision.placement.functions[0].instance
    ready = {"status": {"conditions": [{"type": "Ready", "status": "True"}]}}
    edited = chain("c", ["nat", "small"], rate="200M", maxPaths=2, priorityClassName="high")
    snapshot = parse([*fixed, edited, pod("p", "a-1", labels={"edgechain.dev/instance": nat}) | ready]).snapshot
    changes = Changes(delta=Delta(chains=snapshot.chains, pods={"a-1": list(snapshot.pods.values())}))
    split, rolled = (planned(worker, one).results()[KEY].decision.placements for one in (changes, Changes()))
    assert (len(split), split.previous, rolled.previous) == (2, [], split.valid)


def test_a_chain_that_went_during_a_rebuild_is_reported_gone():
    worker = planned(PlannerWorker(), everything(node("a-1")))
    assert worker.results()[KEY].decision.placement
    worker.apply(Changes(parse(FIXED[:2]).snapshot))
    assert worker.results() == {KEY: None}


def test_a_placement_that_the_verifier_refuses_is_never_published(monkeypatch):
    """Here the ledger overlooks the room on nodes, so the second chain's instance overbooks the only one."""
    monkeypatch.setattr(ComputeCapacity, "check_slot", lambda *_: None)
    monkeypatch.setattr(ComputeCapacity, "narrow", lambda _, __, ___, room: room)
    monkeypatch.setattr(constraints, "REGISTRY", constraints.Registry(*constraints.REGISTRY.constraints))
    late = chain("late", ["vpn"])
    late["metadata"]["uid"] = "late"
    world, quarantine = [node("a-1", cpu=1), function("vpn")], Quarantine()
    arrival = Changes(delta=Delta(chains=parse([late]).snapshot.chains))

    def results():
        worker = planned(PlannerWorker(), everything(*world))
        assert worker.results()[KEY].decision.placement
        return planned(worker, quarantine.screen(arrival)).results()

    for _ in ("a rebuild might cure it", "it has not"):
        with pytest.raises(ObjectError, match=r"on late \(InvalidPlanError: cpu of node a-1 is overbooked") as raised:
            results()
        assert quarantine.add(raised.value)
    assert results()["default", "late"].decision.refusal.reason == "InvalidSpec"
