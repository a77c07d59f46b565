"""Rebalancing takes only real gains, a few at a time, and comes to rest."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgechain.api.network import ObjectiveName
from edgechain.model.objectives import OBJECTIVES
from edgechain.model.objectives.score import Score
from edgechain.planning.state.delta import Delta
from tests.support.builders import chain, function, line, link, network, node
from tests.support.live import Live
from tests.support.strategies import problems

F = function("f", shared=False)


def far_from_home(*chains, **spec):
    """Each runs at b for a cost of 1 + rate / 100M, and could run at a for 1."""
    return Live(network(line("a", "b"), **spec), node("b-1"), F, *chains).apply(node("a-1"))


def test_it_is_off_by_default():
    assert far_from_home(chain("c", ["f"])).rebalance() == []


@pytest.mark.parametrize(("least", "moved"), [(0.5, ["c"]), (0.51, [])])
def test_a_move_needs_the_least_gain(least, moved):
    assert far_from_home(chain("c", ["f"]), rebalancing={"minGain": least}).rebalance() == moved


def test_moves_under_way_use_up_the_budget():
    chains = [chain(f"c{n}", ["f"], rate=f"{n}00M") for n in (1, 3, 2)]
    live = far_from_home(*chains, rebalancing={"maxMoves": 2})

    assert live.rebalance() == ["c3", "c2"]
    assert live["c3"].placement.moved_because == "rebalancing lowers its cost by 75%"
    assert (live.booked["cpu a-1"], live.booked["cpu b-1"]) == (2, 3)
    assert live.rebalance() == []
    assert live.end_moves().rebalance() == ["c1"]


def test_a_preferred_function_returns_to_a_gpu_whatever_that_costs_and_the_others_stay():
    functions = function("ids", gpu={"cost": {"instance": 50}}, shared=False), F
    chains = chain("owner", ["ids"], gpu={"mode": "Required"}), chain("c", ["f", "ids"], gpu={"mode": "Preferred"})
    live = Live(network([], {"a": {}}, rebalancing={}), node("a-1", gpus=1), node("a-2"), *functions, chains[0])
    kept, _ = live.apply(chains[1]).instances("c")
    assert live.rebalance() == []

    live.planner.update(Delta(chains={("default", "owner"): None}))
    del live.manifests["ServiceChain", "owner"]
    assert live.rebalance() == ["c"]
    assert (live["c"].placement.functions[1].variant, live.instances("c")[0]) == ("gpu", kept)


def test_it_never_stops_an_instance_to_make_room_for_its_successor():
    def ids(cost):
        return function("ids", gpu={"cost": {"instance": cost}})

    live = Live(network([], {"a": {}}, rebalancing={}), node("a-1", cpu=1, gpus=1), ids(5), chain("c", ["ids"]))

    assert live.apply(ids(0.1)).rebalance() == []
    assert live.apply(node("a-1", cpu=2, gpus=1)).rebalance() == ["c"]


@pytest.mark.parametrize("objective", ["Latency", "LinkLoad"])
def test_it_follows_the_objective(objective):
    spec = {"placement": {"objective": objective}, "rebalancing": {}}
    slow = link("a", "b", "9ms", bandwidth="200M", cost=0)
    live = Live(network([slow], **spec), node("b-1"), F, chain("c", ["f"]))
    live.apply(network([slow, *line("a", "x", "b", bandwidth="10G")], **spec))

    assert (live.rebalance(), live.paths("c")) == (["c"], ["axb"])


@given(problems(), st.sampled_from(list(ObjectiveName)), st.integers(1, 3))
def test_every_pass_improves_the_score_until_nothing_moves(manifests, objective, budget):
    def net(manifest, objective):
        placement = manifest["spec"].get("placement", {}) | {"objective": objective}
        return manifest | {"spec": manifest["spec"] | {"placement": placement, "rebalancing": {"maxMoves": budget}}}

    def score():
        return Score.of(live.planner.ledger, live.planner.resolver.networks["net"], OBJECTIVES[objective])

    manifests = [m for m in manifests if m["metadata"].get("namespace", "default") == "default"]
    (declared,) = (m for m in manifests if m["kind"] == "EdgeNetwork")
    # Placed for another objective, so that there is something to gain.
    other = "Packing" if objective is ObjectiveName.LATENCY else "Latency"
    live = Live(*manifests, net(declared, other)).apply(net(declared, objective.value))

    for _ in range(30):
        before = score()
        if not live.rebalance():
            return
        live.end_moves()
        assert score().beats(before)
    pytest.fail("it never came to rest")
