"""A new template replaces instances by moves, a few at a time, and stops nothing that it need not."""

import pytest

from tests.support import builders as b
from tests.support.live import Running

NET = b.network(b.line("a", "b"))
FUNCTION = ("default", "f")


def version(tag, cpu=1, shared=False, pod=None, **spec):
    made = b.function("f", shared=shared, template=b.template(cpu, {"image": f"example/f:{tag}"}, **pod or {}))
    return made | {"spec": made["spec"] | spec}


def chains(count):
    return [b.chain(f"c{index}", ["f"]) for index in range(count)]


@pytest.mark.parametrize(("strategy", "sizes"), [({}, [1, 3, 3]), ({"maxConcurrent": 5}, [1, 5, 1])])
def test_the_first_goes_alone_and_the_rest_in_batches(strategy, sizes):
    live = Running(NET, b.node("a-1", cpu=32), version(1), *chains(7))
    old, steps = {name: live.instances(name) for name in live.placed}, []

    live.apply(version(2, strategy=strategy))
    while moving := live.moving:
        assert all([f.instance for f in live[name].previous.functions] == old[name] for name in moving)
        steps.append((len(moving), live.planner.rollouts[FUNCTION].updated))
        live.start_pods()

    assert steps == [(size, sum(sizes[:index])) for index, size in enumerate(sizes)]
    assert all(live.instances(name) != old[name] for name in old)
    assert {live[name].placement.move_reason for name in old} == {"Rollout"}
    assert (live.planner.rollouts, live.booked["cpu a-1"]) == ({}, 7)


def test_a_successor_that_never_starts_halts_the_rollout_and_undoing_the_edit_drops_it():
    live = Running(NET, b.node("a-1"), version(1), *chains(3))
    old = {name: live.instances(name) for name in live.placed}

    assert len(live.apply(version("typo")).wait(3600).moving) == 1
    live.apply(version(1))
    assert {name: live.instances(name) for name in live.placed} == old
    assert (live.moving, live.booked["cpu a-1"]) == (set(), 3)


def test_a_corrected_template_replaces_the_successor_and_not_the_pod_that_serves():
    live = Running(NET, b.node("a-1"), version(1), *chains(1))
    (serving,) = live.instances("c0")
    (failed,) = live.apply(version("typo")).instances("c0")

    live.apply(version(2))
    assert live.instances("c0")[0] not in (serving, failed)
    assert live["c0"].previous.functions[0].instance == serving


def test_the_users_of_a_shared_instance_move_together():
    live = Running(NET, b.node("a-1"), version(1, shared=True), *chains(3))
    live.apply(version(2, shared=True))
    assert len(live.moving) == 3
    assert (len({live.instances(name)[0] for name in live.placed}), live.booked["cpu a-1"]) == (1, 2)


def test_of_two_chains_that_avoid_each_other_one_moves_at_a_time():
    pair = [b.chain("main", ["f"]), b.chain("spare", ["f"], antiAffinity={"chains": ["main"]})]
    live = Running(NET, b.node("a-1"), b.node("b-1"), version(1), *chains(2), *pair)
    batches = []
    live.apply(version(2))
    while live.moving:
        batches.append(live.moving)
        live.start_pods()

    assert set().union(*batches) == live.placed == {"c0", "c1", "main", "spare"}
    assert not any(batch >= {"main", "spare"} for batch in batches)


def test_an_instance_with_room_for_a_successor_tries_the_template_before_any_is_stopped():
    pinned = [b.chain(site, [{"name": "f", "sites": [site]}]) for site in "ab"]
    live = Running(NET, b.node("a-1", cpu=1), b.node("b-1", cpu=2), version(1), *pinned)

    assert (live.apply(version(2)).moving, bool(live["b"].previous)) == ({"b"}, True)
    assert (live.start_pods().moving, live["a"].previous) == ({"a"}, None)


def test_a_template_that_fits_nowhere_stops_nothing_and_says_why():
    live = Running(NET, b.node("a-1"), version(1), *chains(1))
    old = live.instances("c0")

    assert live.apply(version(2, cpu=9)).instances("c0") == old
    assert "no successor of" in live.planner.rollouts[FUNCTION].obstacle
    assert live.apply(b.node("b-1", cpu=9)).wait(60).nodes("c0") == ["b-1"]


MULTUS = {"k8s.v1.cni.cncf.io/networks": '[{"name": "n3", "ips": ["192.0.2.1/24"]}]'}
IN_THE_WAY = {
    "quota": ([b.quota({"requests.cpu": "1"})], {}, {}),
    "volume": (b.volume("data", "ReadWriteOncePod"), b.template(**b.mounting("data")), {}),
    "anti-affinity": ([], b.labelled(b.template(affinity=b.pod_affinity("podAntiAffinity", "f")), "f"), {}),
    "fixed address": ([], b.template() | {"metadata": {"annotations": MULTUS}}, {}),
    "maxInstances": ([], {}, {"maxInstances": 1}),
    "Recreate": ([], {}, {"strategy": {"type": "Recreate"}}),
}


@pytest.mark.parametrize(("objects", "template", "spec"), IN_THE_WAY.values(), ids=IN_THE_WAY)
def test_an_old_pod_that_would_block_its_successor_goes_first(objects, template, spec):
    function = b.function("f", template=template or b.template())
    function["spec"] |= spec
    live = Running(NET, b.node("a-1"), b.node("a-2"), *objects, function, *chains(1))

    live.apply(b.node("a-1", unschedulable=True))
    assert (live.nodes("c0"), live["c0"].previous) == (["a-2"], None)


def test_a_lower_rate_keeps_the_pod_and_a_higher_one_replaces_it():
    live = Running(NET, b.node("a-1"), b.function("f", shared=False, cpuPerGbps="2"), b.chain("c", ["f"], rate="1G"))
    old = live.instances("c")
    for rate in ("100M", "1G"):
        assert (live.apply(b.chain("c", ["f"], rate=rate)).instances("c"), live.booked["cpu a-1"]) == (old, 3)

    assert live.apply(b.chain("c", ["f"], rate="1500M")).instances("c") != old
    assert live.booked["cpu a-1"] == 3 + 4


def test_a_shared_instance_takes_the_priority_of_its_highest_chain_and_keeps_it():
    def classes():
        return {live[name].placement.functions[0].priority_class_name for name in live.placed}

    live = Running(NET, b.node("a-1"), b.priority_class("gold", 100), b.function("f"), b.chain("plain", ["f"]))
    assert classes() == {None}

    live.apply(b.chain("gold", ["f"], priorityClassName="gold")).start_pods()
    assert classes() == {"gold"}
    raised = live.instances("plain")
    assert live.apply(delete=["ServiceChain/gold"]).instances("plain") == raised


def test_a_chain_on_the_move_does_not_wait_for_an_outdated_instance_that_never_started():
    live = Running(NET, b.node("a-1"), b.node("b-1"), version(1, shared=True), *chains(1))
    live.apply(version("typo", shared=True), b.node("a-1", unschedulable=True))
    (failed,) = live.apply(b.chain("new", ["f"])).instances("new")
    assert live.instances("c0") == [failed]

    live.apply(version(2, shared=True))
    assert failed not in live.instances("c0") + live.instances("new")
