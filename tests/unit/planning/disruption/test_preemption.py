"""A chain displaces as few as it must, of as low a priority as it can, and only if it then fits."""

import pytest

from edgechain.inputs.manifests import parse
from edgechain.planning.state.delta import Delta
from tests.support.builders import chain, function, line, network, node, pod, priority_class
from tests.support.live import Live

CLASSES = [priority_class(name, value) for name, value in (("low", 1), ("mid", 5), ("high", 10))]
SIZES = [function(f"f{cores}", cores, shared=False) for cores in (1, 2, 3, 4, 9)]
NETWORK = network(line("a", "b", bandwidth="300M"), preemption="LowerPriority")


def sized(name, cores, priority="low", **spec):
    return chain(name, [f"f{cores}"], priorityClassName=priority, **spec)


def running(*manifests, net=NETWORK):
    live = Live(net, *CLASSES, *SIZES, *(m for m in manifests if m["kind"] != "ServiceChain"))
    for manifest in manifests:
        if manifest["kind"] == "ServiceChain":
            assert manifest["metadata"]["name"] in live.apply(manifest).placed
    return live


@pytest.mark.parametrize(
    ("spec", "policy", "placed"),
    [
        ({}, "PreemptLowerPriority", "old"),
        ({"preemption": "LowerPriority"}, "Never", "old"),
        ({"preemption": "LowerPriority"}, "PreemptLowerPriority", "new"),
    ],
)
def test_it_takes_the_networks_consent_and_the_classs(spec, policy, placed):
    high = priority_class("high", 10) | {"preemptionPolicy": policy}
    live = running(node("a-1", cpu=1), high, sized("old", 1), net=network(line("a", "b"), **spec))

    assert live.apply(sized("new", 1, "high")).placed == {placed}


@pytest.mark.parametrize(
    ("others", "cores", "victims"),
    [
        pytest.param([sized("x", 1), sized("y", 1), sized("z", 2)], 2, {"z"}, id="one large before two small"),
        pytest.param([sized("x", 1), sized("y", 1), sized("z", 2, "mid")], 2, {"x", "y"}, id="the lower priority"),
        pytest.param([sized("x", 1), sized("y", 3, "mid")], 3, {"y"}, id="none that would not help"),
        pytest.param([sized("x", 2), sized("y", 2, "high")], 3, set(), id="none if it still would not fit"),
        pytest.param([sized("x", 4, "high")], 1, set(), id="no equal"),
        pytest.param([sized("x", 4)], 9, set(), id="none for a chain that fits nowhere"),
    ],
)
def test_the_victims(others, cores, victims):
    live = running(node("a-1", cpu=4), *others)
    before = {name: live[name].placement for name in live.placed}
    live.apply(sized("new", cores, "high"))

    assert {name for name, placement in before.items() if live[name].placement != placement} == victims
    assert ("new" in live.placed) == bool(victims)


def test_bandwidth_is_preempted_too():
    live = running(node("b-1"), sized("x", 1, rate="200M"), sized("y", 1, rate="50M"))

    assert live.apply(sized("new", 1, "high", rate="200M")).placed == {"y", "new"}


def test_a_shared_instance_is_freed_only_by_all_its_users():
    users = [chain(name, ["shared"]) for name in ("x", "y")]
    live = running(node("a-1", cpu=1), function("shared"), *users)

    assert live.apply(sized("new", 1, "high")).placed == {"new"}


def test_a_victim_is_told_who_it_was_until_it_is_placed_again():
    live = running(node("a-1", cpu=1), sized("old", 1)).apply(sized("new", 1, "high"))
    told = "it was displaced by default/new, which has priority 10"

    assert live.apply(node("a-1", cpu=1)).condition("old", "Placed") == ("False", "Preempted", told)
    assert live.apply(node("b-1"))["old"].placement.moved_because == told


def test_nobody_is_displaced_for_room_that_a_departing_pod_is_about_to_free():
    departing = pod("victim", "a-1", labels={"edgechain.dev/instance": "f1-gone"})
    departing["metadata"]["deletionTimestamp"] = "2026-01-01T00:00:00Z"
    live = running(node("a-1", cpu=2), departing, sized("bystander", 1))

    assert live.apply(sized("new", 1, "high")).placed == {"bystander", "new"}


def test_a_chain_that_has_lost_its_node_may_preempt():
    live = running(node("a-1", cpu=1), node("b-1", cpu=1), sized("vital", 1, "high"), sized("other", 1))
    live.apply(delete=["Node/a-1"])

    assert (live.nodes("vital"), live["other"].refusal.reason) == (["b-1"], "Preempted")


def test_a_victim_in_another_namespace_is_told_who_displaced_it():
    live = running(node("a-1", cpu=1), sized("old", 1))
    new = parse([function("own", namespace="red"), chain("new", ["own"], priorityClassName="high", namespace="red")])

    live.planner.update(Delta(chains=new.snapshot.chains, functions=new.snapshot.functions))
    live.planner.run()
    live.planner.run()

    assert live["old"].refusal.message == "it was displaced by red/new, which has priority 10"
