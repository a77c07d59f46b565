"""A chain with `spec.standby` gets a second path, which is planned together with the first."""

import pytest

from edgechain.algorithms.registry import NAMES
from tests.support import builders as b
from tests.support.live import Live
from tests.support.planning import Planned

NODE, SITE = {"scope": "Node"}, {"scope": "Site"}
REQUIRED = {"required": True}
ONE_SITE = b.network(sites={"a": {}})


def ring(**link):
    """From a to z by b, or more slowly by c."""
    return [*b.line("a", "b", "z", **link), *b.line("a", "c", "z", latency="2ms", cost=0.02, **link)]


def routes(decision):
    return ["".join(site for route in path.latest.routes for site in route.path) for path in decision.placements]


def protected(planned, name="c"):
    *_, condition = planned[name].status(planned.plan.planner.sources["default", name]).conditions
    assert condition.type == "Protected"
    return condition.status, condition.reason, condition.message


def test_a_standby_is_on_another_node_and_is_stored_beside_the_placement():
    planned = Planned(ONE_SITE, b.node("a-1"), b.node("a-2"), b.function("f"), b.chain("c", ["f"], standby=NODE))
    status = planned["c"].status(planned.plan.planner.sources["default", "c"]).manifest()
    (other,) = status["otherPaths"]
    assert planned.layout("c") == ["Active a-1 100", "Standby a-2 100"]
    assert (other["role"], other["placement"]["pathId"], "pathId" in status["placement"]) == ("Standby", 1, False)
    assert protected(planned) == ("True", "StandbyPlaced", "the standby has f on a-2")


@pytest.mark.parametrize("algorithm", NAMES)
@pytest.mark.parametrize("required", [False, True])
def test_every_algorithm_finds_the_pair_that_the_best_path_would_rule_out(algorithm, required):
    """The best route, a-b-c-z, crosses both of the two that are disjoint."""
    links = [*b.line("a", "b", "c", "z"), b.link("a", "c", "5ms", cost=1), b.link("b", "z", "5ms", cost=1)]
    others = [b.network(links), b.node("b-1"), b.node("c-1"), b.function("f")]
    alone = Planned(*others, b.chain("c", ["f"], egress="z"))
    planned = Planned(
        *others, b.chain("c", ["f"], egress="z", standby=SITE | {"required": required}), algorithm=algorithm
    )
    assert set(routes(alone["c"])[0]) == set("abcz")
    assert sorted(routes(planned["c"])) == ["abbz", "accz"]
    assert [(path.previous, path.latest.moved_because) for path in planned["c"].placements] == [(None, None)] * 2


@pytest.mark.parametrize(
    ("links", "nodes", "spec", "message"),
    [
        (ring(), ["b-1"], {"standby": NODE}, "it must keep off the node b-1, and no other node can run f"),
        (
            ring(),
            ["b-1", "b-2"],
            {"standby": SITE},
            "it must keep off the node b-1, the nodes at b, and no other node can run f",
        ),
        (
            ring(),
            ["b-1", "c-1"],
            {"standby": SITE, "maxLatency": "3ms"},
            "it must keep off the node b-1, the site b, and the best other way takes 4ms, and maxLatency is 3ms",
        ),
        (
            [*b.line("a", "b", "z"), *b.line("a", "c", "z", bandwidth="60M")],
            ["b-1", "c-1"],
            {"standby": SITE},
            "the rate is 100M, and the widest way has 60M free, on the link from a to c",
        ),
        (
            b.line("a", "b", "z"),
            ["b-1", "b-2"],
            {"standby": SITE},
            "it must keep off the node b-1, the nodes at b, and no other node can run f",
        ),
    ],
    ids=["one node", "one site", "too slow", "too narrow", "a site that every route passes"],
)
def test_a_chain_without_a_standby_runs_and_says_why_unless_it_requires_one(links, nodes, spec, message):
    others = [b.network(links), *map(b.node, nodes), b.function("f")]
    optional = Planned(*others, b.chain("c", ["f"], egress="z", **spec))
    required = Planned(*others, b.chain("c", ["f"], egress="z", **spec | {"standby": spec["standby"] | REQUIRED}))
    assert optional.layout("c") == ["Active b-1 100"]
    assert protected(optional) == ("False", "NoStandby", f"there is no standby: {message}")
    assert (required.refusal("c").reason, required.refusal("c").message) == protected(optional)[1:]
    assert protected(required)[:2] == ("False", "NotPlaced")
    assert not required.ledger.bookings


def test_the_refusal_of_a_standby_counts_only_the_nodes_that_it_could_have():
    nodes = b.node("a-1"), b.node("a-2", cpu=2), b.pod("other", "a-2", cpu="1500m")
    planned = Planned(ONE_SITE, *nodes, b.function("f"), b.chain("c", ["f"], standby=NODE))
    assert protected(planned)[2] == (
        "there is no standby: f needs 1 cpu, and the most free on an eligible node is 500m; "
        "nodes ruled out: 1 by its active path, 1 short of cpu"
    )


def test_what_the_two_paths_cannot_avoid_is_shared_and_booked_once():
    sites = {"a": {"access": {"capacity": "150M"}, "forwardingRules": 1}, "m": {"forwardingRules": 1}}
    links = [b.link("a", "m", bandwidth="100M"), b.link("m", "x"), b.link("m", "y")]
    net = b.network(links, sites, quotas=[{"namespace": "default", "rate": "100M"}])
    live = Live(net, b.node("x-1"), b.node("y-1"), b.function("f"), b.chain("c", ["f"], standby=SITE))
    assert sorted(routes(live["c"])) == ["amx", "amy"]
    assert live.booked == {
        "cpu x-1": 1,
        "cpu y-1": 1,
        "link am": 100,
        "link mx": 100,
        "link my": 100,
        "entering a": 100,
        **{f"rules {site}": 1 for site in "amxy"},
    }


def test_a_link_that_is_down_makes_no_other_link_unavoidable():
    metrics = {"url": "http://127.0.0.1:1", "up": {"query": "up", "fromLabel": "from", "toLabel": "to"}}
    down = {"status": {"links": [{"from": "a", "to": "c", "booked": "0", "down": True}]}}
    others = b.node("z-1"), b.node("z-2"), b.function("f"), b.chain("c", ["f"], egress="z", standby=SITE)
    assert protected(Planned(b.network(ring(), linkMetrics=metrics), *others))[0] == "True"
    assert protected(Planned(b.network(ring(), linkMetrics=metrics) | down, *others))[0] == "False"


def test_the_gpus_of_both_paths_count_against_a_quota():
    nodes, function = [b.node(f"a-{n}", gpus=1) for n in (1, 2)], b.function("f", gpu={}, cpu_variant=False)
    net = b.network(sites={"a": {}}, quotas=[{"namespace": "default", "gpus": 1}])
    planned = Planned(net, *nodes, function, b.chain("c", ["f"], standby=NODE))
    assert "it needs 1 GPU, and 0 are left" in protected(planned)[2]


def test_anti_affinity_keeps_another_chain_off_the_standby_too():
    first, second = b.chain("c", ["f"], standby=NODE), b.chain("d", ["f"], antiAffinity={"chains": ["c"]})
    planned = Planned(ONE_SITE, b.node("a-1"), b.node("a-2"), b.function("f"), first, second, one_by_one=True)
    assert planned.refusal("d").reason == "AntiAffinity"


def test_both_paths_take_the_one_ingress_that_has_a_pair():
    links = [b.link("a", "x", cost=0), b.link("b", "x"), b.link("b", "y")]
    chain = b.chain("c", ["f"], ingress=["a", "b"], maxLatency="1ms", standby=SITE)
    planned = Planned(b.network(links), b.node("x-1"), b.node("y-1"), b.function("f"), chain)
    assert sorted(routes(planned["c"])) == ["bx", "by"]


def steered(exits=()):
    traffic = {
        "image": "registry.example/forwarder:1",
        "entries": [{"site": "a", "router": "192.0.2.1", "vni": 1}],
        "exits": [{"site": site, "router": "192.0.2.2", "vni": 2} for site in exits],
        "grants": [{"namespace": "default", "sources": ["10.1.0.0/16"]}],
    }
    selectors = [{"sources": ["10.1.0.0/16"]}]
    chain = b.chain("c", [{"name": "f", "sites": ["x", "y"]}], egress="z", standby=SITE, traffic=selectors)
    links = [
        *b.line("a", "e", "x", "z"),
        *b.line("a", "g", "y", "z"),
        b.link("e", "y"),
        b.link("g", "x", "9ms", cost=1),
    ]
    links += [b.link("x", "w", cost=1), b.link("y", "w", cost=1), b.link("w", "z", cost=1)]
    return b.network(links, traffic=traffic), *(b.node(f"{site}-1") for site in "egxyw"), b.function("f"), chain


def test_the_paths_of_a_steered_chain_have_one_entry_gateway_and_with_a_router_one_exit():
    assert sorted(routes(Planned(*steered())["c"])) in (["aexxz", "aeyyz"], ["agxxz", "agyyz"])
    both = routes(Planned(*steered(exits=["z"]))["c"])
    assert (len(both), len({(route[1], route[-2]) for route in both})) == (2, 1)


def test_a_steered_pair_is_planned_again_when_its_entry_site_loses_its_gateway():
    live = Live(*steered())
    entry = routes(live["c"])[0][1]
    live.apply(delete=[f"Node/{entry}-1"]).end_moves()
    entries = {next(site for site in route if site not in ("a", entry)) for route in routes(live["c"])}
    assert (live["c"].placements.is_protected, len(entries)) == (True, 1)


SLOTS = [ONE_SITE, b.node("a-1", cpu=1), b.node("a-2", cpu=1), b.function("f", shared=False)]
HIGH = b.priority_class("high", 10)


def test_an_optional_standby_costs_no_chain_of_its_round_its_admission():
    planned = Planned(*SLOTS, HIGH, b.chain("c", ["f"], standby=NODE, priorityClassName="high"), b.chain("d", ["f"]))
    assert (planned.placed, protected(planned)[1]) == ({"c", "d"}, "NoStandby")


def test_a_required_standby_comes_before_a_chain_of_lower_priority():
    chain = b.chain("c", ["f"], standby=REQUIRED, priorityClassName="high")
    planned = Planned(*SLOTS, HIGH, b.chain("d", ["f"]), chain)
    assert (planned.placed, protected(planned)[1]) == ({"c"}, "StandbyPlaced")


def test_the_room_of_a_chain_that_gets_no_required_standby_goes_to_another():
    chains = b.chain("c", ["f"], standby=REQUIRED), b.chain("d", ["f"])
    assert Planned(ONE_SITE, b.node("a-1", cpu=1), SLOTS[-1], *chains).placed == {"d"}


def test_an_optional_standby_gives_way_to_a_higher_priority_and_returns_with_the_room():
    live = Live(*SLOTS, HIGH, b.chain("c", ["f"], standby=NODE))
    active = live["c"].placement
    assert live.apply(b.chain("equal", ["f"])).placed == {"c"}
    assert live.apply(b.chain("d", ["f"], priorityClassName="high"), delete=["ServiceChain/equal"]).placed == {"c", "d"}
    assert live.layout("c") == ["Active a-1 100"]
    assert live.apply(delete=["ServiceChain/d"]).layout("c") == ["Active a-1 100", "Standby a-2 100"]
    assert live["c"].placement == active


def test_a_path_that_a_failover_has_made_the_standby_gives_way_at_once():
    net = b.network([b.link("a", "b")])
    live = Live(net, b.node("a-1", cpu=1), b.node("b-1", cpu=1), SLOTS[-1], HIGH, b.chain("c", ["f"], standby=NODE))
    assert live.apply(b.chain("d", [{"name": "f", "sites": ["a"]}], priorityClassName="high")).placed == {"c"}
    assert (live.fail_over("c", 1).placed, live.layout("c")) == ({"c", "d"}, ["Active b-1 100"])


def test_a_chain_does_not_give_up_its_room_because_the_pod_of_its_standby_is_refused():
    live = Live(*SLOTS, b.chain("c", ["f"], standby=NODE), b.chain("d", ["g"]))
    refused = [("default", live["c"].placements[1].latest.functions[0].instance)]
    assert live.apply(b.function("g"), refused=refused).placed == {"c"}


def test_a_chain_preempts_for_a_required_standby_and_not_for_an_optional_one():
    net = b.network(sites={"a": {}}, preemption="LowerPriority")
    live = Live(net, *SLOTS[1:], HIGH, b.chain("d", ["f"]))
    assert live.apply(b.chain("c", ["f"], standby=NODE, priorityClassName="high")).placed == {"c", "d"}
    live.apply(delete=["ServiceChain/c"])
    assert live.apply(b.chain("c", ["f"], standby=REQUIRED, priorityClassName="high")).placed == {"c"}
    assert (len(live.layout("c")), live["d"].refusal.reason) == (2, "Preempted")
