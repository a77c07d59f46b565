"""What the planning loop tells the writers, when the cluster changes under it."""

import math

from edgechain.algorithms.interface import Deadline
from edgechain.inputs.manifests import parse
from edgechain_operator.scheduler.changes import Changes
from edgechain_operator.scheduler.worker import Engine
from tests.support.builders import chain, function, line, network, node, pod

KEY = ("default", "c")
FIXED = [network(line("a", "b")), function("nat"), chain("c", ["nat"])]


def everything(*manifests):
    return Changes(parse([*FIXED, *manifests]).inventory)


def planned(engine, changes):
    engine.apply(changes)
    engine.plan(Deadline(math.inf))
    return engine


def test_a_plan_that_is_overtaken_before_it_is_written_is_never_told():
    engine = planned(Engine(), everything(node("a-1")))
    engine.apply(everything(node("a-1", unschedulable=True)))
    assert engine.verdicts() == {}

    decision = planned(engine, Changes()).verdicts()[KEY].decision
    assert (decision.placement, decision.previous, decision.refusal.reason) == (None, None, "NoEligibleNode")


def test_a_pod_that_takes_booked_room_first_is_noticed():
    engine = planned(Engine(), everything(node("a-1", cpu=2)))
    for cpu, stale in ((1, False), (2, True)):
        engine.apply(Changes(pods={"a-1": list(parse([pod("other", "a-1", cpu)]).inventory.pods.values())}))
        assert engine.is_stale == stale


def test_a_chain_that_went_during_a_rebuild_is_reported_gone():
    engine = planned(Engine(), everything(node("a-1")))
    assert engine.verdicts()[KEY].decision.placement
    engine.apply(Changes(parse(FIXED[:2]).inventory))
    assert engine.verdicts() == {KEY: None}
