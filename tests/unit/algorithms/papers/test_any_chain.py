"""What the algorithms of the GPU-affinity and delay-aware papers do with all that those papers leave out."""

from itertools import count

import pytest
from hypothesis import given, settings

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.registry import configure
from edgechain.inputs.manifests import parse
from edgechain.model.verifier import verify
from tests.support.batches import batch, metered
from tests.support.builders import chain, function, line, network, node, priority_class
from tests.support.planning import Planned
from tests.support.strategies import objectives, problems

pytestmark = pytest.mark.parametrize("algorithm", ["appro", "heu", "primal-dual", "rrva"])

ROW = network(line("a", "b", "c"))


@settings(max_examples=40)
@given(manifests=problems(), objective=objectives)
def test_plans_are_valid_and_reproducible(algorithm, manifests, objective):
    first, second = (Planned(*manifests, algorithm=algorithm, objective=objective).plan for _ in range(2))
    placements = {key: decision.placement for key, decision in first.decisions.items() if decision.placement}

    assert verify(parse(manifests).snapshot, placements) == []
    assert first.decisions == second.decisions
    assert not any(cycle.unreached for cycle in first.cycles)


def test_parallel_functions_pinned_apart_with_a_choice_of_ingress(algorithm):
    entries = [{"name": "f", "sites": ["b"]}, {"name": "g", "sites": ["c"], "parallel": True}]
    x = chain("x", entries, ingress=["a", "b"], egress="c", maxLatency="1ms")
    planned = Planned(ROW, node("b-1"), node("c-1"), function("f"), function("g"), x, algorithm=algorithm)

    assert planned.paths("x") == [["b"], ["b", "c"], ["b", "c"], ["c"]]


def test_a_preferred_gpu_is_used_while_there_is_one(algorithm):
    chains = [chain(name, ["f"], gpu={"mode": "Preferred"}) for name in "xy"]
    world = ROW, node("a-1"), node("c-1", gpus=1), function("f", shared=False, gpu={})
    score = Planned(*world, *chains, algorithm=algorithm).score()

    assert (score.admitted, score.preferred) == ({0: 2}, 1)


def test_a_running_instance_is_joined_on_a_full_node(algorithm):
    before = [ROW, node("b-1", cpu=1), function("f", capacity="200M"), chain("x", ["f"])]
    planned = Planned(*Planned(*before).recorded(before), chain("y", ["f"]), algorithm=algorithm)

    assert planned.instances("y") == planned.instances("x")


def test_chains_that_avoid_each_other_are_both_placed(algorithm):
    chains = chain("x", ["f"], antiAffinity={"chains": ["y"], "scope": "Site"}), chain("y", ["f"])
    planned = Planned(ROW, node("a-1"), node("b-1"), function("f"), *chains, algorithm=algorithm)

    assert {*planned.nodes("x"), *planned.nodes("y")} == {"a-1", "b-1"}


def test_priority_comes_before_rate(algorithm):
    chains = chain("big", ["f"], rate="200M"), chain("vital", ["f"], priorityClassName="high")
    world = ROW, node("a-1", cpu=2), metered(), priority_class("high", 10)

    assert Planned(*world, *chains, algorithm=algorithm, objective="Throughput").placed == {"vital"}


def test_whenever_time_ends_each_chain_is_booked_or_unreached(algorithm):
    chains = [chain(f"x{index}", ["f"], gpu={"mode": ["Never", "Required"][index % 2]}) for index in range(6)]
    booked = set()
    for ticks in (0, 3, 10, 20, 40, 10_000):
        deadline = Deadline(ticks, clock=count().__next__)
        problem = batch(ROW, node("a-1", gpus=1), function("f", gpu={}), *chains, deadline=deadline)
        unreached = configure(algorithm, {})(problem).unreached

        assert sorted([*problem.ledger.bookings, *(one.key for one in unreached)]) == [c.key for c in problem.chains]
        booked.add(len(problem.ledger.bookings))
    assert {0, 6} <= booked
