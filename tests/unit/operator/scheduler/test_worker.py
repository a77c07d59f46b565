"""What the planning loop tells the writers, when the cluster changes under it."""

import math

from edgechain.algorithms.interface import Deadline
from edgechain.inputs.manifests import parse
from edgechain_operator.scheduler.changes import Changes
from edgechain_operator.scheduler.worker import PlannerWorker
from tests.support.builders import chain, function, line, network, node, pod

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
    for cpu, stale in ((1, False), (2, True)):
        worker.apply(Changes(pods={"a-1": list(parse([pod("other", "a-1", cpu)]).snapshot.pods.values())}))
        assert worker.is_stale == stale


def test_a_chain_that_went_during_a_rebuild_is_reported_gone():
    worker = planned(PlannerWorker(), everything(node("a-1")))
    assert worker.results()[KEY].decision.placement
    worker.apply(Changes(parse(FIXED[:2]).snapshot))
    assert worker.results() == {KEY: None}
