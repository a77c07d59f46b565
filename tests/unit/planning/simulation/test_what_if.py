"""Planning on a cluster's dump: chains that run, their pods, and placements that are no longer valid."""

import pytest

from tests.support.builders import chain, function, line, network, node, pod, priority_class
from tests.support.planning import Planned

AB, F = network(line("a", "b", bandwidth="200M")), function("f", shared=False)
NEW = chain("new", ["f"])
OWN = {"edgechain.dev/instance": "f-old"}
AT_B = {
    "ingress": "a",
    "functions": [{"name": "f", "instance": "f-old", "site": "b", "node": "b-1", "variant": "cpu"}],
    "routes": [{"from": "ingress", "to": "f", "path": ["a", "b"]}],
}
IN_FULL = AT_B | {"rate": "100M", "functions": [AT_B["functions"][0] | {"function": "f", "requests": {"cpu": "1"}}]}


def running(record=AT_B, field="placement", functions=("f",), **spec):
    return chain("old", functions, **spec) | {"status": {field: record}}


def test_a_valid_placement_is_kept_though_there_is_a_better_one():
    planned = Planned(AB, node("a-1"), node("b-1"), F, running())

    assert (planned.nodes("old"), planned.instances("old")) == (["b-1"], ["f-old"])
    assert planned["old"].placement.latency == "1ms"


def test_a_running_chain_keeps_its_room_from_an_earlier_one_of_higher_priority():
    urgent = chain("new", ["f"], priorityClassName="gold")

    assert Planned(AB, node("b-1", cpu=1), F, priority_class("gold", 9), urgent, running()).placed == {"old"}


def test_a_new_chain_joins_a_running_instance():
    assert Planned(AB, node("b-1", cpu=1), function("f"), running(), NEW).instances("new") == ["f-old"]


@pytest.mark.parametrize(
    ("there", "placed"),
    [
        pytest.param(pod("p", "b-1", labels=OWN), {"old", "new"}, id="the instance's own is not counted twice"),
        pytest.param(pod("p", "b-1"), {"old"}, id="someone else's"),
        pytest.param(pod("p", "b-1", labels=OWN, namespace="other"), {"old"}, id="a namesake's"),
        pytest.param(pod("p", "b-1", "1100m", labels=OWN), {"old"}, id="its own, grown by a webhook"),
        pytest.param(pod("p", "b-1", 2, labels={"edgechain.dev/instance": "gone"}), {"old"}, id="a departing one"),
        pytest.param(pod("p", "b-1") | {"status": {"phase": "Succeeded"}}, {"old", "new"}, id="a finished one"),
        pytest.param(pod("p", None), {"old", "new"}, id="an unbound one"),
        pytest.param(pod("p", "elsewhere"), {"old", "new"}, id="one on an unknown node"),
    ],
)
def test_pods_take_room(there, placed):
    assert Planned(AB, node("b-1", cpu=2), F, there, running(), NEW).placed == placed


@pytest.mark.parametrize(
    "change",
    [
        pytest.param([AB, F, running()], id="node gone"),
        pytest.param([AB, node("b-1", ready=False), F, running()], id="node not Ready"),
        pytest.param([AB, node("b-1", cpu=1), pod("p", "b-1"), F, running()], id="node full"),
        pytest.param([network([], {"a": {}, "b": {}}), node("b-1"), F, running()], id="link gone"),
        pytest.param([network([], {"a": {}}), node("b-1"), F, running()], id="site gone"),
        pytest.param([AB, node("b-1"), F, running(maxLatency="500us")], id="tighter bound"),
        pytest.param([AB, node("b-1"), F, running(rate="300M")], id="higher rate"),
        pytest.param([AB, node("b-1"), F, running(AT_B | {"network": "other"})], id="other network"),
    ],
)
def test_a_placement_that_is_no_longer_valid_is_replaced(change):
    planned = Planned(node("a-1"), *change)

    assert (planned.nodes("old"), planned["old"].previous) == (["a-1"], None)


def test_an_edit_that_cannot_be_placed_leaves_the_old_placement_booked_at_its_old_rate():
    manifests = [AB, node("b-1"), F, running(IN_FULL, rate="300M"), NEW, chain("newer", ["f"])]
    planned = Planned(*manifests)

    status = planned.recorded(manifests)[3]["status"]
    assert planned.placed == {"new"}
    assert "placement" not in status
    assert status["previousPlacement"] == IN_FULL
    assert [(c["type"], c["status"], c["reason"]) for c in status["conditions"]] == [
        ("Placed", "False", "InsufficientBandwidth"),
        ("LatencyMet", "True", "NoBound"),
    ]
    assert "the previous placement keeps running" in status["conditions"][0]["message"]


def test_a_previous_placement_stays_booked_after_its_function_is_gone():
    orphan = running(IN_FULL, "previousPlacement")
    planned = Planned(AB, node("b-1", cpu=1), function("g"), orphan, chain("new", ["g"]))

    assert planned.refusal("old").reason == "FunctionNotFound"
    assert planned.refusal("new").reason == "InsufficientCompute"


def test_a_previous_placement_that_is_valid_again_is_taken_up():
    planned = Planned(AB, node("a-1"), node("b-1"), F, running(IN_FULL, "previousPlacement"))

    assert (planned.instances("old"), planned["old"].previous) == (["f-old"], None)


def test_a_placement_that_is_being_left_stays_booked_beside_the_new_one():
    at_a = {
        "ingress": "a",
        "functions": [{"name": "f", "instance": "f-new", "site": "a", "node": "a-1", "variant": "cpu"}],
        "routes": [{"from": "ingress", "to": "f", "path": ["a"]}],
    }
    moving = chain("old", ["f"]) | {"status": {"placement": at_a, "previousPlacement": IN_FULL}}
    planned = Planned(AB, node("a-1", cpu=1), node("b-1", cpu=1), F, moving, NEW)

    assert (planned.placed, planned.nodes("old")) == ({"old"}, ["a-1"])
    assert planned["old"].previous.manifest() == IN_FULL


def test_a_chain_that_has_grown_does_not_take_the_room_of_one_that_has_not():
    record = IN_FULL | {"functions": [IN_FULL["functions"][0] | {"instance": "f-steady"}]}
    steady = chain("steady", ["f"]) | {"status": {"placement": record}}

    assert Planned(AB, node("b-1"), F, running(IN_FULL, rate="150M"), steady).placed == {"steady"}
