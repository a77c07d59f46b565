"""A chain with `spec.maxPaths` is split over the fewest paths that carry its rate."""

import pytest

from edgechain.algorithms.multipath.splits import levelled
from edgechain.algorithms.registry import NAMES
from tests.support import builders as b
from tests.support.live import Live, Running
from tests.support.planning import Planned

SITE = [b.network(sites={"a": {}}), b.node("a-1")]
SMALL = b.function("f", capacity="500M")


def rates(decision):
    return [path.placement.rate / 1e6 for path in decision.placements.active]


def instances(decision, member=0):
    return [path.placement.functions[member].instance for path in decision.placements.active]


def chain(rate, functions=("f",), **spec):
    return b.chain("c", functions, rate=rate, **{"maxPaths": 4} | spec)


@pytest.mark.parametrize("algorithm", NAMES)
def test_every_algorithm_splits_a_rate_above_capacity_into_equal_shares(algorithm):
    decision = Planned(*SITE, SMALL, chain("1200M"), algorithm=algorithm)["c"]
    assert (rates(decision), len(set(instances(decision)))) == ([400, 400, 400], 3)
    assert [(path.id, path.share) for path in decision.placements] == [(0, 0), (1, 1), (2, 2)]


def test_a_chain_that_fits_one_path_is_planned_as_without_max_paths():
    assert Planned(*SITE, SMALL, chain("500M"))["c"] == Planned(*SITE, SMALL, b.chain("c", ["f"], rate="500M"))["c"]


@pytest.mark.parametrize(
    ("function", "count"),
    [
        (b.function("g"), 1),
        (b.function("g", shared=False), 1),
        (b.function("g", maxFlows=1, capacity="1G"), 1),
        (b.function("g", shared=False) | {"spec": b.function("g", shared=False)["spec"] | {"proxy": {"port": 80}}}, 2),
    ],
    ids=["shared", "not shared", "one flow", "proxy"],
)
def test_a_function_that_can_carry_the_whole_rate_stays_one_instance(function, count):
    live = Live(*SITE, b.node("a-2"), SMALL, function, chain("1G", ["g", "f"]))
    assert [len(set(instances(live["c"], member))) for member in (0, 1)] == [count, 2]


def test_the_one_instance_is_not_a_running_one_with_room_for_a_single_share():
    live = Live(*SITE, SMALL, b.function("g", capacity="1200M"), b.chain("other", ["g"], rate="500M"))
    (own,) = set(instances(live.apply(chain("1G", ["g", "f"]))["c"]))
    assert own not in live.instances("other")


def test_the_one_instance_gets_cpu_for_the_whole_rate_and_more_when_that_rises():
    live = Live(
        SITE[0], b.node("a-1", cpu=16), SMALL, b.function("g", shared=False, cpuPerGbps="2"), chain("1G", ["g", "f"])
    )
    kept = instances(live["c"], 1)
    assert {path.placement.functions[0].requests["cpu"] for path in live["c"].placements} == {"3"}
    live.apply(chain("1500M", ["g", "f"])).end_moves()
    assert {path.placement.functions[0].requests["cpu"] for path in live["c"].placements} == {"4"}
    assert (len(set(instances(live["c"]))), instances(live["c"], 1)[:2]) == (1, kept)


TWO_WAYS = [*b.line("a", "b", "z", bandwidth="600M"), *b.line("a", "c", "z", bandwidth="400M")]


def test_shares_are_unequal_where_the_links_are():
    live = Live(b.network(TWO_WAYS), b.node("z-1"), b.function("f"), chain("1G"))
    assert (rates(live["c"]), len(set(instances(live["c"])))) == ([600, 400], 1)
    assert (live.booked["link ab"], live.booked["link ac"], live.booked["rules a"]) == (600, 400, 1)


def test_the_one_instance_goes_where_all_shares_can_reach_it():
    """The cheapest site, y, lies behind one narrow link."""
    net = b.network([*TWO_WAYS, b.link("a", "y", bandwidth="700M", cost=0)])
    planned = Planned(net, b.node("y-1"), b.node("z-1"), b.function("f"), chain("1G"))
    assert planned.layout("c") == ["Active z-1 600", "Active z-1 400"]


def test_a_function_that_no_one_site_can_serve_gets_an_instance_for_each_path():
    links = [b.link("a", "b", bandwidth="600M"), b.link("a", "c", bandwidth="400M")]
    planned = Planned(b.network(links), b.node("b-1"), b.node("c-1"), b.function("f"), chain("1G"))
    assert planned.layout("c") == ["Active b-1 600", "Active c-1 400"]


def test_each_path_meets_the_bound_with_the_whole_rate_in_the_access_queue():
    net = b.network(sites={"a": {"access": {"capacity": "1012M"}}})  # 1G waits 1ms there, and half of it 23us
    assert Planned(net, SITE[1], SMALL, chain("1G", maxLatency="1ms")).layout("c") == ["Active a-1 500"] * 2
    assert Planned(net, SITE[1], SMALL, chain("1G", maxLatency="900us")).refusal("c").reason == "AccessCongested"


@pytest.mark.parametrize(
    ("manifests", "reason", "message"),
    [
        (
            [*SITE, SMALL, chain("1200M", maxPaths=2)],
            "InsufficientCompute",
            "maxPaths is 2, and the widest 2 paths carry 1G; on one path, the rate is 1.2G, and one instance of f "
            "carries 500M; maxPaths: 3 would let it be split",
        ),
        (
            [SITE[0], b.node("a-1", cpu=2), SMALL, chain("1200M")],
            "InsufficientCompute",
            "2 paths carry 1G of 1.2G, and for one more, f needs 1 cpu, and the most free on an eligible node is 0; "
            "its running instances are full; nodes ruled out: 1 short of cpu",
        ),
        (
            [b.network(TWO_WAYS), b.node("z-1"), SMALL, chain("1G", maxLatency="1ms")],
            "LatencyUnreachable",
            "best possible latency is 2ms by a, c, z; maxLatency is 1ms",
        ),
    ],
    ids=["too few paths", "too few nodes", "too far"],
)
def test_a_refusal_says_how_far_a_split_gets(manifests, reason, message):
    planned = Planned(*manifests)
    assert (planned.refusal("c").reason, planned.refusal("c").message) == (reason, message)
    assert not planned.ledger.bookings


def test_raising_the_rate_adds_paths_and_lowering_it_removes_the_last():
    live = Live(*SITE, SMALL, chain("400M"))
    pods = instances(live["c"])
    for rate, shares in [
        ("700M", [400, 300]),
        ("1200M", [400] * 3),
        ("1100M", None),
        ("900M", [450] * 2),
        ("50M", [50]),
    ]:
        before, decision = pods, live.apply(chain(rate))["c"]
        pods = instances(decision)
        assert rates(decision) == (shares or [366.666667, 366.666667, 366.666666])
        assert pods[: len(before)] == before[: len(pods)]
        assert not decision.placements.previous


def test_a_rate_that_cannot_be_carried_leaves_all_paths_running():
    live = Live(*SITE, SMALL, chain("1G"))
    before = live["c"].placements
    assert live.apply(chain("3G")).layout("c") == ["Active a-1 held"] * 2
    assert (live.booked["cpu a-1"], live.booked["entering a"]) == (2, 1000)
    assert live.apply(chain("1G"))["c"].placements == before


def test_only_the_path_that_has_lost_its_node_moves():
    live = Live(SITE[0], *(b.node(f"a-{n}", cpu=1) for n in (1, 2, 3)), SMALL, chain("1G"))
    kept, lost = live["c"].placements
    live.apply(delete=[f"Node/{lost.placement.functions[0].node}"])
    first, second = live["c"].placements
    assert (first, second.previous, second.id, second.placement.move_reason) == (kept, lost.placement, 1, "Node")


def test_a_rollout_replaces_every_instance_and_sends_no_share_to_an_old_one():
    live = Running(*SITE, SMALL, b.function("g", shared=False), chain("1G", ["g", "f"]))
    old = {function.instance for function in live["c"].placements.functions}
    live.apply(b.function("f", cores="1100m"), b.function("g", cores="1100m", shared=False))
    for _ in old:
        for path in live["c"].placements:
            new, serving = ({function.instance for function in one.functions} for one in (path.latest, path.serving))
            assert old.isdisjoint(new - serving)
        live.start_pods()
    assert old.isdisjoint(function.instance for function in live["c"].placements.functions)
    assert (len(set(instances(live["c"]))), live.planner.rollouts) == (1, {})


def test_a_split_chain_preempts_as_many_as_its_paths_need():
    net, low = b.network(sites={"a": {}}, preemption="LowerPriority"), b.function("low", shared=False)
    live = Live(
        net, b.node("a-1", cpu=3), SMALL, low, b.priority_class("high", 1), *(b.chain(n, ["low"]) for n in "xyz")
    )
    live.apply(chain("1G", priorityClassName="high"))
    assert (rates(live["c"]), len(live.placed)) == ([500, 500], 2)


def test_each_share_has_a_standby_and_those_too_have_one_instance_of_a_large_function():
    nodes = [b.node(f"a-{n}") for n in (1, 2)]
    live = Live(SITE[0], *nodes, SMALL, b.function("g", shared=False), chain("1G", ["g", "f"], standby={}))
    paths = live["c"].placements
    assert [(path.role, path.share) for path in paths] == [("Active", 0), ("Active", 1), ("Standby", 0), ("Standby", 1)]
    assert len({path.placement.functions[0].instance for path in paths}) == 2
    assert len(live.apply(chain("500M", ["g", "f"], standby={}))["c"].placements) == 2


@pytest.mark.parametrize(
    ("total", "count", "floors", "shares"),
    [(10, 3, [], [4, 3, 3]), (7, 2, [4], [4, 3]), (10, 2, [4], [5, 5]), (12, 3, [6, 1], [6, 3, 3])],
)
def test_shares_are_as_equal_as_their_floors_allow(total, count, floors, shares):
    assert levelled(total, count, floors) == shares
