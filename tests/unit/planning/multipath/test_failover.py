"""What becomes of a protected chain, and of one whose probes have died, as the cluster changes."""

import pytest

from edgechain.inputs.manifests import parse
from edgechain.planning import planner
from edgechain.planning.state.delta import Delta
from edgechain.planning.state.node_exceptions import PathFailure
from tests.support import builders as b
from tests.support.live import Live, Running

KEY = "default", "c"
ONE_SITE = b.network(sites={"a": {}})
METRICS = {"url": "http://127.0.0.1:1", "up": {"query": "up", "fromLabel": "from", "toLabel": "to"}}
METRICS["latency"] = METRICS["up"] | {"roundTrip": False}
RING = b.network([*b.line("a", "b", "z"), *b.line("a", "c", "z", cost=0.02)], linkMetrics=METRICS)


def on_nodes(count, driver=Live, net=ONE_SITE, **spec):
    nodes = [b.node(f"a-{n + 1}") for n in range(count)]
    return driver(net, *nodes, b.function("f"), b.chain("c", ["f"], **{"standby": {}} | spec))


def on_ring(**spec):
    chain = b.chain("c", ["f"], egress="z", maxLatency="5ms", **spec)
    return Live(RING, b.node("b-1"), b.node("c-1"), b.function("f"), chain)


def pods(live):
    return {path.id: path.latest.functions[0].instance for path in live["c"].placements}


def test_a_failover_swaps_the_roles_once_and_touches_no_pod():
    live = on_nodes(3, net=b.network(sites={"a": {}}, rebalancing={}))
    before, booked = pods(live), live.booked
    for _ in range(2):
        assert live.fail_over("c", 1).layout("c") == ["Active a-2 100", "Standby a-1 100"]
    assert (pods(live), live.booked, live["c"].placements.previous) == (before, booked, [])
    assert (live["c"].placement.path_id, live["c"].placement.move_reason, live.rebalance()) == (1, "Failover", [])


def test_the_standby_takes_over_from_a_lost_node_and_a_new_one_is_built():
    live = on_nodes(3)
    standby = pods(live)[1]
    assert live.apply(delete=["Node/a-1"]).layout("c") == ["Active a-2 100", "Standby a-3 100"]
    assert (pods(live)[1], live["c"].previous, live["c"].placements[1].id) == (standby, None, 0)
    assert live["c"].placement.moved_because == "the standby took over: the node a-1 is gone"
    assert live.end_moves().apply(b.node("a-1")).layout("c") == ["Active a-2 100", "Standby a-3 100"]


@pytest.mark.parametrize("reading", [{"down": True}, {"latency": "9ms", "source": "Measured"}], ids=["down", "slow"])
def test_the_standby_takes_over_from_a_bad_link_and_nothing_switches_back(reading):
    live = on_ring(standby={"scope": "Site", "required": True})
    before = pods(live)
    live.apply(RING | {"status": {"links": [{"from": "a", "to": "b", "booked": "0"} | reading]}})
    assert live.layout("c") == ["Active c-1 100", "Standby b-1 held"]
    assert [live.condition("c", type_)[0] for type_ in ("Placed", "LatencyMet", "Protected")] == [
        "True",
        "True",
        "False",
    ]
    assert (live.apply(RING).layout("c"), pods(live)) == (["Active c-1 100", "Standby b-1 100"], before)


def test_a_standby_on_a_node_that_is_not_ready_does_not_take_over():
    live = on_nodes(3).apply(b.node("a-2", ready=False), delete=["Node/a-1"], graced=[("net", "a-2")])
    assert live.layout("c") == ["Active a-3 100", "Standby a-2 100"]


def test_a_drained_active_path_moves_beside_its_standby():
    live = on_nodes(3)
    old, standby = live["c"].placements
    live.apply(b.node("a-1", unschedulable=True))
    assert live.layout("c") == ["Active a-3 100", "Standby a-2 100"]
    assert (live["c"].previous, live["c"].placements[1]) == (old.placement, standby)
    assert live.end_moves().booked == {"cpu a-2": 1, "cpu a-3": 1, "rules a": 1, "entering a": 100}


def test_a_drained_path_that_cannot_move_is_given_up_for_the_other():
    assert on_nodes(2).apply(b.node("a-1", unschedulable=True)).layout("c") == ["Active a-2 100"]
    assert on_nodes(2).apply(b.node("a-2", unschedulable=True)).layout("c") == ["Active a-1 100"]


def test_a_chain_that_has_lost_both_paths_gets_two_new_ones():
    live = on_nodes(4).apply(delete=["Node/a-1", "Node/a-2"])
    assert live.layout("c") == ["Active a-3 100", "Standby a-4 100"]


def test_an_edit_adds_and_removes_a_standby_and_leaves_the_active_path_alone():
    live = on_nodes(2).fail_over("c", 1)
    active = live["c"].placements[0]
    assert list(live.apply(b.chain("c", ["f"]))["c"].placements) == [active]
    first, second = live.apply(b.chain("c", ["f"], standby={}))["c"].placements
    assert (first, second.id) == (active, 0)


def test_the_standbys_of_running_chains_wait_for_another_round_while_changes_are_pending(monkeypatch):
    monkeypatch.setattr(planner, "UNDISTURBED", 0)
    live = on_nodes(1)
    live.planner.update(Delta(nodes=parse([b.node("a-2")]).snapshot.nodes))
    live.planner.run(has_pending=lambda: True)
    assert (live.layout("c"), live.planner.has_work) == (["Active a-1 100"], True)
    live.planner.run(has_pending=lambda: False)
    assert live.layout("c") == ["Active a-1 100", "Standby a-2 100"]


def test_a_running_chain_is_rerouted_for_a_standby_and_keeps_its_pod():
    links = [*b.line("a", "b", "c", "z"), b.link("a", "c", "5ms", cost=1), b.link("b", "z", "5ms", cost=1)]
    live = Live(b.network(links), b.node("b-1"), b.node("c-1"), b.function("f"), b.chain("c", ["f"], egress="z"))
    old = live["c"].placement
    live.apply(b.chain("c", ["f"], egress="z", standby={"scope": "Site"}))
    assert (live["c"].placements.is_protected, live["c"].previous) == (True, old)
    assert live["c"].placement.same_instances(old)
    assert live["c"].placement.moved_because == "it left no way for a standby"


def test_a_standby_that_an_edit_has_left_behind_is_not_kept():
    """It would let packets pass around the new function."""
    only_there = b.function("g", template=b.template(nodeSelector={"has": "g"}))
    live = on_nodes(2).apply(b.node("a-1", labels={"has": "g"}), only_there, b.chain("c", ["f", "g"], standby={}))
    assert live.layout("c") == ["Active a-1 a-1 100"]


def test_a_rollout_replaces_the_instances_of_one_path_after_the_other():
    live = on_nodes(2, Running)
    before = pods(live)
    live.apply(b.function("f", cores=2))
    for _ in range(2):
        assert [path.is_moving for path in live["c"].placements].count(True) == 1
        live.start_pods()
    assert live.layout("c") == ["Active a-1 100", "Standby a-2 100"]
    assert (set(pods(live).values()) & set(before.values()), live.planner.rollouts) == (set(), {})


def test_the_standby_takes_over_from_an_instance_that_must_stop_before_its_successor_starts():
    live = on_nodes(2, Running)
    recreated = b.function("f", cores=2)
    live.apply(recreated | {"spec": recreated["spec"] | {"strategy": {"type": "Recreate"}}})
    for _ in range(2):
        running = [("Pod", path.latest.functions[0].instance) in live.manifests for path in live["c"].placements]
        assert running == [True, False]
        live.start_pods()
    assert live["c"].placement.moved_because == "the standby took over: the template of f has changed"
    assert live.planner.rollouts == {}


def test_rebalancing_moves_a_path_and_keeps_it_apart_from_its_twin():
    sites = {"a": {"instanceCostFactor": 9}, "b": {}}
    live = on_nodes(2, net=b.network([b.link("a", "b", cost=0)], sites, rebalancing={})).apply(b.node("b-1"))
    assert (live.rebalance(), live.end_moves().rebalance()) == (["c"], [])
    assert sorted(path.latest.functions[0].site for path in live["c"].placements) == ["a", "b"]


def test_a_standby_regains_the_gpu_that_it_has_lost():
    nodes = [b.node(f"a-{n}", gpus=1) for n in (1, 2)]
    live = Live(ONE_SITE, *nodes, b.function("f", gpu={}), b.chain("c", ["f"], standby={}, gpu={"mode": "Preferred"}))
    for node, variants in ((b.node("a-2"), ["gpu", "cpu"]), (nodes[1], ["gpu", "gpu"])):
        live.apply(node).end_moves()
        assert [path.latest.functions[0].variant for path in live["c"].placements] == variants


AT_B = PathFailure(nodes=frozenset(["b-1"]))
TO_B = PathFailure(links=frozenset([frozenset("ab")]))


def test_lost_probes_move_that_chain_alone_and_end_its_grace():
    live = on_ring().apply(b.chain("other", ["f"], egress="z"))
    live.planner.take_changed()
    live.apply(b.node("b-1", ready=False), graced=[("net", "b-1")], path_failures={KEY: AT_B})
    assert (live.nodes("c"), live.nodes("other")) == (["c-1"], ["b-1"])
    assert live["c"].placement.moved_because == "its probes were lost at the node b-1"


def test_lost_probes_on_a_link_change_the_route_and_recheck_no_other_chain():
    live = on_ring().apply(b.chain("other", ["f"], egress="z"))
    live.planner.take_changed()
    live.apply(path_failures={KEY: TO_B})
    assert (live.paths("c"), live.planner.take_changed()) == (["aczb", "bz"], {KEY})


def test_a_chain_with_no_way_around_its_lost_probes_is_held_until_they_return():
    live = on_ring().apply(delete=["Node/c-1"])
    placement = live["c"].placement
    assert live.apply(path_failures={KEY: AT_B}).layout("c") == ["Active b-1 held"]
    assert live["c"].refusal.message == "its probes were lost at the node b-1; there is no other way"
    assert live.apply()["c"].placement == placement


def test_a_standby_whose_probes_are_lost_is_held_until_they_return():
    live = on_ring(standby={"scope": "Site"}).apply(path_failures={KEY: TO_B})
    assert live.layout("c") == ["Active c-1 100", "Standby b-1 held"]
    assert live.apply().layout("c") == ["Active c-1 100", "Standby b-1 100"]
