"""A placement that becomes invalid changes as little as will do, and the old one stays booked until the move ends."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgechain.planning.state.backoff import Backoff
from edgechain.planning.state.node_exceptions import StartFailure
from tests.support.builders import chain, function, line, link, network, node, template
from tests.support.live import Live, Running
from tests.support.strategies import problems

F, G = function("f"), function("g")
REQUIRED = {"mode": "Required"}


def at(site, name="f", **fields):
    return {"name": name, "sites": [site], **fields}


def triangle(ab="1ms", **fields):
    direct = [link("a", "b", ab, **fields)] if ab else []
    return network([*direct, link("a", "c", "2ms"), link("c", "b", "2ms")], {"b": {}})


@pytest.mark.parametrize(
    ("changed", "cause"),
    [
        (triangle("9ms"), "its latency is 9ms, and maxLatency is 5ms"),
        (triangle(None), "the link between a and b is down or gone"),
        (triangle(bandwidth="50M"), "the link from a to b has no room for it"),
    ],
)
def test_a_reroute_comes_before_any_move(changed, cause):
    live = Live(triangle(), node("b-1"), F, chain("c", ["f"], maxLatency="5ms"))
    before = live.instances("c")
    live.apply(changed, node("a-1"))  # where the function would be cheaper and nearer

    assert (live.paths("c"), live.instances("c")) == (["acb"], before)
    assert live["c"].placement.moved_because == cause


def test_only_the_functions_that_must_move_do():
    live = Live(network(line("a", "b", "c")), node("b-1", cpu=1), node("c-1", cpu=1), F, G, chain("c", ["f", "g"]))
    assert live.nodes("c") == ["b-1", "c-1"]
    _, kept = live.instances("c")
    live.apply(node("a-1"), delete=["Node/b-1"])

    assert (live.nodes("c"), live.instances("c")[1]) == (["a-1", "c-1"], kept)


def test_a_tighter_bound_moves_the_fewest_functions():
    links = [link("a", "b"), link("b", "c", "10ms")]
    live = Live(network(links), node("b-1"), node("c-1"), F, G, chain("c", [at("b"), at("c", "g")]))
    kept, _ = live.instances("c")
    live.apply(node("a-1")).apply(chain("c", ["f", "g"], maxLatency="5ms"))

    assert (live.nodes("c"), live.instances("c")[0]) == (["b-1", "b-1"], kept)


def test_a_route_that_is_not_touched_stays_though_a_cheaper_one_has_come():
    links = [link("a", "x"), link("x", "b"), link("b", "c"), link("b", "y"), link("y", "c")]
    live = Live(network(links), node("b-1"), F, chain("c", ["f"], egress="c"))
    live.apply(network([*links[:2], *links[3:], link("a", "b", cost=0.015)]))

    assert live.paths("c") == ["axb", "byc"]


def test_both_placements_are_booked_during_a_move_and_what_they_share_once():
    live = Live(network(line("a", "b", "c", "d")), node("b-1"), node("c-1"), F, G, chain("c", [at("b"), at("c", "g")]))
    live.apply(node("d-1")).apply(chain("c", [at("b"), at("d", "g")]))
    ways = {"link ab": 100, "link bc": 100, "link cd": 100, "entering a": 100} | {f"rules {s}": 1 for s in "abcd"}

    assert live["c"].previous
    assert live.booked == ways | {"cpu b-1": 1, "cpu c-1": 1, "cpu d-1": 1}
    assert live.end_moves().booked == ways | {"cpu b-1": 1, "cpu d-1": 1}


def test_the_room_that_a_move_leaves_is_free_only_when_it_ends():
    live = Live(network(line("a", "b")), node("a-1", cpu=1), node("b-1", cpu=1), F, G, chain("c", [at("a")]))
    live.apply(chain("c", [at("b")]), chain("next", ["g"]))

    assert live.placed == {"c"}
    assert live.end_moves().nodes("next") == ["a-1"]


@pytest.mark.parametrize(("spare", "expected"), [([], ("a-1", False)), ([node("b-1", gpus=1)], ("b-1", True))])
def test_the_old_instance_stops_first_only_if_nothing_but_its_gpu_would_do(spare, expected):
    functions = function("old", gpu={}), function("new", gpu={})
    live = Live(network(line("a", "b")), node("a-1", gpus=1), *spare, *functions, chain("c", ["old"], gpu=REQUIRED))
    live.apply(chain("c", ["new"], gpu=REQUIRED))

    assert (*live.nodes("c"), bool(live["c"].previous)) == expected
    assert live.booked["gpu a-1"] == 1


def test_chains_that_share_the_only_gpu_can_give_it_up_together():
    def both(name):
        return [chain(user, [name], gpu=REQUIRED) for user in ("c", "d")]

    live = Live(network([], {"a": {}}), node("a-1", gpus=1), function("old", gpu={}), function("new", gpu={}))
    live.apply(*both("old")).apply(both("new")[0])
    assert live["c"].refusal.reason == "InsufficientGPU"

    live.apply(both("new")[1])
    assert live.instances("c") == live.instances("d")
    assert live.booked["gpu a-1"] == 1


def test_a_shared_instance_moves_once_to_where_it_suits_all_its_users():
    """Alone, the first user would take the free link to x, which is too far for the second."""
    links = [link("a", "b"), link("a", "x", "9ms", cost=0), link("a", "y", "2ms")]
    live = Live(network(links), node("b-1"), F, chain("lax", ["f"]), chain("strict", ["f"], maxLatency="3ms"))
    live.apply(node("x-1"), node("y-1"), node("b-1", unschedulable=True))

    assert live.nodes("lax") == ["y-1"]
    assert live.instances("lax") == live.instances("strict")
    assert (live.booked["cpu b-1"], live.booked["cpu y-1"]) == (1, 1)


def test_users_follow_a_shared_instance_though_their_own_would_be_cheaper():
    cheap = function("f", cost={"instance": 0.01})
    live = Live(network(line("a", "b", "c")), node("b-1"), cheap, chain("west", ["f"]), chain("east", ["f"], "c"))
    live.apply(node("a-1"), node("c-1"), delete=["Node/b-1"])

    assert live.instances("west") == live.instances("east")


def test_a_shared_instance_whose_gpu_has_gone_is_valid_for_none_and_comes_back_for_all():
    users = [chain(name, ["f"], gpu=REQUIRED) for name in ("c", "d")]
    live = Live(network([], {"a": {}}), node("a-1", gpus=1), function("f", gpu={}), *users)
    before = live.instances("c")

    assert live.apply(node("a-1"), chain("late", ["f"], gpu=REQUIRED)).placed == set()
    assert live["c"].invalid_reason.message == "the node a-1 has too little nvidia.com/gpu for f"
    assert live.condition("c", "LatencyMet")[:2] == ("False", "PlacementInvalid")
    live.apply(node("a-1", gpus=1))
    assert live.instances("c") == live.instances("d") == live.instances("late") == before


@pytest.mark.parametrize(
    ("changed", "reason", "words"),
    [
        (network([link("a", "b", "9ms")]), "LatencyExceeded", "its latency is 9ms, and maxLatency is 5ms"),
        (network([], {"a": {}, "b": {}}), "RouteBroken", "the link between a and b is down or gone"),
        (network([], {"a": {}}), "RouteBroken", "the site b is gone"),
        (network([link("a", "b", bandwidth="50M")]), "PlacementInvalid", "the link from a to b has no room"),
        (node("b-1", unschedulable=True), "PlacementInvalid", "the node b-1 is cordoned"),
    ],
)
def test_without_a_valid_placement_the_old_one_stays_and_says_what_is_wrong(changed, reason, words):
    sound = network([link("a", "b")]), node("b-1")
    live = Live(*sound, F, chain("c", ["f"], maxLatency="5ms"))
    before = live["c"].placement
    live.apply(changed)

    assert (live["c"].placement, live["c"].previous, live.booked["cpu b-1"]) == (None, before, 1)
    assert live.condition("c", "LatencyMet")[:2] == ("False", reason)
    assert words in live.condition("c", "LatencyMet")[2]
    assert live.apply(*sound)["c"].placement == before


def test_a_move_whose_goal_is_lost_still_leaves_the_placement_that_runs():
    live = Live(network(line("a", "b", "c")), node("a-1"), F, chain("c", ["f"]))
    runs = live["c"].placement
    live.apply(node("b-1"), node("c-1"), node("a-1", unschedulable=True)).apply(delete=["Node/b-1"])

    assert (live.nodes("c"), live["c"].previous) == (["c-1"], runs)


@pytest.mark.parametrize(
    "edited",
    [
        chain("c", ["f", "g"], rate="200M"),
        chain("c", ["f", "g"], egress="a"),
        chain("c", ["h", "f", "g"]),
        chain("c", ["g", "f"]),
        chain("c", ["f", {"name": "renamed", "function": "g"}]),
    ],
)
def test_an_edit_keeps_the_untouched_instances(edited):
    live = Live(network(line("a", "b")), node("b-1"), F, function("g", shared=False), function("h"))
    before = live.apply(chain("c", ["f", "g"])).instances("c")

    assert set(before) <= set(live.apply(node("a-1")).apply(edited).instances("c"))


def test_a_function_keeps_its_own_instance_among_several_on_its_node():
    live = Live(network([], {"a": {}}), node("a-1"), function("f", capacity="300M"), G)
    live.apply(chain("big", ["f"], rate="250M"), chain("c", ["f"])).apply(chain("big", ["f"], rate="150M"))
    (own,) = live.instances("c")

    assert live.apply(chain("c", ["f", "g"])).instances("c")[0] == own != live.instances("big")[0]


def test_a_function_that_asks_for_more_runs_on_until_all_its_users_can_have_that():
    live = Running(network([], {"a": {}}), node("a-1", cpu=2), F, chain("c", ["f"]), chain("d", ["f"]))
    before = live.instances("c")
    assert live.apply(function("f", 3)).instances("c") == before

    live.apply(function("f", 2)).start_pods()
    assert live.instances("c") == live.instances("d") != before
    assert live.booked["cpu a-1"] == 2


OUTAGE = [{"key": "node.kubernetes.io/unreachable", "effect": effect} for effect in ("NoSchedule", "NoExecute")]


def test_within_its_grace_a_node_keeps_its_instances_and_gets_no_new_use():
    live = Live(triangle(), node("b-1"), F, chain("c", ["f"]), chain("d", ["f"]))
    before, graced = live.instances("c"), [("net", "b-1")]
    live.apply(triangle(None), node("b-1", ready=False, taints=OUTAGE), node("c-1"), chain("new", ["f"]), graced=graced)

    assert (live.instances("c"), live.instances("d"), live.paths("c")) == (before, before, ["acb"])
    assert live.nodes("new") == ["c-1"]
    assert live.apply().nodes("c") == ["c-1"]


def test_grace_excuses_nothing_but_the_outage():
    live = Live(network(line("a", "b")), node("a-1"), node("b-1"), F, chain("c", ["f"]))

    assert live.apply(node("a-1", ready=False, unschedulable=True), graced=[("net", "a-1")]).nodes("c") == ["b-1"]


def test_a_setback_moves_the_failed_instance_and_keeps_only_its_function_off_the_node():
    tolerant = function("f", shared=False, template=template(tolerations=[{"operator": "Exists"}]))
    live = Live(network(line("a", "b")), node("a-1"), node("b-1"), tolerant, G, chain("ok", ["f"]), chain("c", ["f"]))
    start_failure = StartFailure(("default", *live.instances("c")), "f", "cpu", "a-1", "no GPU")
    live.apply(G, chain("new", ["f"]), chain("other", ["g"]), start_failures=[start_failure])

    assert [live.nodes(name) for name in ("ok", "other", "c", "new")] == [["a-1"], ["a-1"], ["b-1"], ["b-1"]]
    assert live["c"].placement.moved_because == "the node a-1 could not start f (no GPU)"


def test_the_back_off_doubles_up_to_a_limit_and_is_forgotten():
    start_failure, sibling = (StartFailure(("default", name), "f", "cpu", "a-1", "") for name in ("f-1", "f-2"))
    backoff, now, terms = Backoff(), 0, []
    for pause in (0, 0, 0, 0, 0, 1800):
        now += pause
        backoff = backoff.with_failure(start_failure, 60, now).with_failure(sibling, 60, now + 1)
        (until,) = set(backoff.in_force(now + 1).values())
        terms.append(until - now)
        now = until
        assert not backoff.in_force(now)

    assert terms == [120, 240, 480, 600, 600, 120]


@given(problems(), st.data())
def test_whatever_changes_the_plan_is_valid_and_a_restart_agrees(manifests, data):
    """`Live` checks both after each step."""
    live = Live(*(m for m in manifests if m["metadata"].get("namespace", "default") == "default"))
    for _ in range(4):
        kinds = ("Node", "ServiceChain", "EdgeNetwork")
        chosen = data.draw(st.sampled_from([m for m in live.manifests.values() if m["kind"] in kinds]))
        change = {
            "Node": st.fixed_dictionaries({"unschedulable": st.booleans()}),
            "ServiceChain": st.fixed_dictionaries({"rate": st.sampled_from(["30M", "250M"])}),
            "EdgeNetwork": st.just({"links": chosen["spec"].get("links", [])[1:]}),
        }[chosen["kind"]]
        ran = live.placed
        live.apply(chosen | {"spec": chosen["spec"] | data.draw(change)})
        assert all(live[name].running for name in ran)
        if data.draw(st.booleans()):
            live.end_moves()
