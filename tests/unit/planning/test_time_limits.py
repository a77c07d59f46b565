"""Every search ends in its time with the best that it has.

The clock here advances with each shortest-path search and each slot that is tried, so no test depends on the machine.
"""

import pytest

from edgechain.algorithms.interface import Deadline
from edgechain.api.conditions import Reason
from edgechain.inputs.manifests import parse
from edgechain.model.ledger.draft import Draft
from edgechain.model.topology.graph import Graph
from edgechain.planning import explain
from edgechain.planning.planner import Planner
from edgechain.planning.simulation.what_if import WhatIf
from tests.support.builders import chain, function, line, network, node, priority_class

SITES, NAMES = "abcdefgh", [f"f{n}" for n in range(16)]
KEY = ("default", "hard")
LIMIT = 1
OVERRUN = 0.5
"""What a search may take beyond its time, to finish its first descent."""


@pytest.fixture
def clock(monkeypatch):
    class Clock:
        now = 0

        def deadline(self):
            self.now = 0
            return Deadline(1e9, lambda: self.now)

    def counted(method):
        def call(*arguments):
            work.now += 1e-4
            assert work.now < 20 * LIMIT, "it does not stop"
            return method(*arguments)

        return call

    work = Clock()
    monkeypatch.setattr(Graph, "dijkstra", counted(Graph.dijkstra))
    monkeypatch.setattr(Draft, "slot_violation", counted(Draft.slot_violation))
    return work


def world(*more, gpus=1, **spec):
    """Sixteen functions that can use a GPU, and eight sites with one GPU each."""
    net = network(line(*SITES), placement={"timeLimit": f"{LIMIT}s"}, **spec)
    nodes = [node(f"{site}-1", cpu=64, gpus=gpus) for site in SITES]
    return parse([net, *nodes, *(function(name, gpu={}) for name in NAMES), *more])


def hard(mode="Preferred", **spec):
    return chain("hard", NAMES, gpu={"mode": mode}, **spec)


def on_gpu(planner):
    return sum(function.variant == "gpu" for function in planner.decisions[KEY].placement.functions)


def after(change, before, clock):
    """A planner for `change`, which starts from what was decided for `before`."""
    earlier = Planner(before.snapshot)
    earlier.run(clock.deadline())
    return Planner(change.snapshot, decided=earlier.decisions)


@pytest.mark.parametrize("others", [0, 3])
def test_placement_ends_in_time_with_every_gpu_used_and_no_chain_left_out(clock, others):
    planner = Planner(world(hard(rate="1M"), *(chain(f"c{n}", ["f0"], rate="900M") for n in range(others))).snapshot)

    planner.run(clock.deadline())

    assert clock.now < LIMIT + OVERRUN
    assert all(decision.placement for decision in planner.decisions.values())
    assert on_gpu(planner) >= (4 if others else 8)


def test_a_repair_ends_in_time(clock):
    planner = after(world(hard()), world(chain("hard", ["f0"])), clock)

    planner.run(clock.deadline())

    assert clock.now < LIMIT + OVERRUN
    assert planner.decisions[KEY].placement.algorithm == "repair"
    assert on_gpu(planner) > 0


def test_preemption_ends_in_time_and_admits_the_chain(clock):
    common = [priority_class("high", 1), function("hog", 64), *(chain(f"low{n}", ["hog"]) for n in range(8))]
    common[1]["spec"]["shared"] = False
    wanted = world(*common, hard(priorityClassName="high"), preemption="LowerPriority")
    planner = after(wanted, world(*common), clock)

    planner.run(clock.deadline())

    assert clock.now < 2 * LIMIT + OVERRUN
    assert planner.decisions[KEY].placement.algorithm == "preemption"


def test_rebalancing_ends_in_time_with_the_gain_that_it_has_found(clock):
    planner = after(world(hard(), rebalancing={}), world(hard(), gpus=0), clock)

    assert planner.rebalance("net", clock.deadline()) == [KEY]

    assert clock.now < LIMIT + OVERRUN
    assert on_gpu(planner) > 0


def test_diagnosis_ends_in_time_however_many_chains_are_refused(clock):
    refused = [chain(f"c{n}", NAMES, gpu={"mode": "Required"}, maxLatency="1s") for n in range(3)]
    planner = Planner(world(*refused).snapshot)

    planner.run(clock.deadline())

    assert clock.now < LIMIT + 2 + OVERRUN
    assert {decision.refusal.reason for decision in planner.decisions.values()} == {Reason.INSUFFICIENT_GPU}


def test_explain_ends_in_time_with_the_remedies_that_it_has_found(clock):
    given = world(hard("Required"))
    plan = WhatIf(deadline=clock.deadline()).plan(given)

    explanation = explain.explain(WhatIf(deadline=clock.deadline()), given, plan, KEY)

    assert clock.now < 3 * LIMIT + OVERRUN
    assert "set spec.gpu.mode to Preferred" in [remedy.summary for remedy in explanation.remedies]
