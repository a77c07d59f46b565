"""The planner knows what admission and kube-scheduler would say. The cluster tier compares it with the real ones."""

import pytest

from edgechain.api.network import AlgorithmName
from edgechain.planning.state.node_exceptions import StartFailure
from tests.support import builders as b
from tests.support.live import Live, Running

NET = b.network(b.line("a", "b", "c"))
NODES = [b.node(f"{site}-1") for site in "abc"]
PORT = {"ports": [{"containerPort": 53, "hostPort": 53, "protocol": "UDP"}]}


def placed(template, *objects, nodes=NODES, names="c"):
    function = b.function("f", shared=False, template=template)
    return Live(NET, *nodes, *objects, function, *(b.chain(name, ["f"]) for name in names))


def refusal(live, name="c"):
    return live.condition(name, "Placed")[1:]


def test_a_runtime_class_adds_its_selector_tolerations_and_overhead():
    kata = b.runtime_class("kata", {"cpu": "2"}, nodeSelector={"kata": "1"}, tolerations=[{"operator": "Exists"}])
    suited = b.node("b-2", labels={"kata": "1"}, taints=[{"key": "kata", "effect": "NoSchedule"}])
    live = placed(b.template(runtimeClassName="kata"), kata, nodes=[*NODES, suited])
    assert (live.nodes("c"), live.booked["cpu b-2"]) == (["b-2"], 3)


def test_a_limit_range_fills_in_requests_and_refuses_what_is_out_of_bounds():
    bare = b.template(container={"resources": {}})
    assert placed(bare, b.limit_range(default={"cpu": "3"})).booked["cpu a-1"] == 3

    reason, message = refusal(placed(b.template(2), b.limit_range(max={"cpu": "1"})))
    assert reason == "InvalidSpec"
    assert "under the LimitRange limits, the container main requests 2 cpu, and gets a limit of 1" in message


def test_a_resource_quota_counts_instances_and_other_pods_and_stops_nothing_that_runs():
    live = placed(b.template(), b.quota({"cpu": "3"}), b.pod("other", "c-1"), names="cde")
    (refused,) = set("cde") - live.placed
    assert refusal(live, refused) == (
        "QuotaExceeded",
        "f cannot start: it needs 1 requests.cpu, and the ResourceQuota quota has 0 left",
    )
    assert len(live.apply(delete=["Pod/other"]).placed) == 3
    assert len(live.apply(b.quota({"cpu": "1"})).placed) == 3


def test_a_raised_quota_wakes_the_chain():
    live = placed(b.template(), b.quota({"pods": "0"}))
    assert (live.placed, live.apply(b.quota({"pods": "1"})).placed) == (set(), {"c"})


@pytest.mark.parametrize(
    "template",
    [
        b.template(container=PORT),
        b.template(container={"ports": [{"containerPort": 53, "protocol": "UDP"}]}, hostNetwork=True),
    ],
    ids=["hostPort", "hostNetwork"],
)
def test_a_host_port_is_used_once_on_each_node(template):
    live = placed(template, b.pod("dns", "a-1", container=PORT), names="cde")
    (refused,) = set("cde") - live.placed
    assert sorted(live.nodes(name)[0] for name in live.placed) == ["b-1", "c-1"]
    assert "the host port 53/UDP is taken" in refusal(live, refused)[1]
    assert live.apply(delete=["Pod/dns"]).nodes(refused) == ["a-1"]


@pytest.mark.parametrize("algorithm", AlgorithmName.__args__)
def test_no_algorithm_breaks_a_start_rule(algorithm):
    net = b.network(b.line("a", "b"), placement={"algorithm": algorithm, "timeLimit": "2s"})
    function = b.function("f", shared=False, template=b.template(container=PORT))
    live = Live(net, *NODES[:2], function, *(b.chain(name, ["f"]) for name in "cde"))
    nodes = [live.nodes(name)[0] for name in live.placed]
    assert 0 < len(nodes) == len(set(nodes))


def test_pod_affinity_waits_for_the_pod_and_then_follows_it():
    live = placed(b.template(affinity=b.pod_affinity("podAffinity", "db")))
    assert refusal(live)[0] == "NoEligibleNode"
    assert live.apply(b.pod("db", "c-1", labels={"app": "db"})).nodes("c") == ["c-1"]
    assert live.apply(delete=["Pod/db"]).nodes("c") == ["c-1"]


def test_pod_anti_affinity_holds_in_both_directions():
    avoiding = b.labelled(b.template(affinity=b.pod_affinity("podAntiAffinity", "db")), "f")
    others = (
        b.pod("db", "a-1", labels={"app": "db"}),
        b.pod("shy", "b-1", affinity=b.pod_affinity("podAntiAffinity", "f")),
    )
    assert placed(avoiding, *others).nodes("c") == ["c-1"]


def test_two_functions_of_one_chain_keep_their_affinity():
    functions = [
        b.function("f", template=b.labelled(b.template(), "f")),
        b.function("near", template=b.template(affinity=b.pod_affinity("podAffinity", "f"))),
        b.function("far", template=b.template(affinity=b.pod_affinity("podAntiAffinity", "f"))),
    ]
    live = Live(NET, *NODES, *functions, b.chain("c", ["far", "near", {"name": "f", "sites": ["b"]}]))
    assert live.nodes("c") == ["a-1", "b-1", "b-1"]


@pytest.mark.parametrize(("mode", "users"), [("ReadWriteOncePod", 1), ("ReadWriteOnce", 2), ("ReadWriteMany", 3)])
def test_a_bound_volume_decides_the_nodes_and_its_mode_the_number_of_users(mode, users):
    live = placed(b.template(4, **b.mounting("data")), *b.volume("data", mode, zones="bc"), names="cde")
    assert len(live.placed) == users
    assert "cpu a-1" not in live.booked


def test_a_pod_level_limit_stays_the_request_beside_the_sidecar():
    template = b.template(container={"resources": {}}, resources={"limits": {"cpu": "4"}})
    steered = b.network(b.line("a", "b"), traffic={"image": "forwarder"})
    live = Live(steered, b.node("a-1", cpu=2), NODES[1], b.function("f", template=template), b.chain("c", ["f"]))
    assert (live.nodes("c"), live["c"].placement.functions[0].requests["cpu"]) == (["b-1"], "4050m")


def prefers(kind, **term):
    return {"affinity": {kind: {"preferredDuringSchedulingIgnoredDuringExecution": [{"weight": 10, **term}]}}}


DB = {"topologyKey": "host", "labelSelector": {"matchLabels": {"app": "db"}}}
TIES = {
    "soft taint": ({}, {"taints": [{"key": "k", "effect": "PreferNoSchedule"}]}, False),
    "idle GPU": ({}, {"gpus": 1}, False),
    "node affinity": (
        prefers(
            "nodeAffinity", preference={"matchExpressions": [{"key": "host", "operator": "In", "values": ["marked"]}]}
        ),
        {},
        True,
    ),
    "pod affinity": (prefers("podAffinity", podAffinityTerm=DB), {}, True),
    "pod anti-affinity": (prefers("podAntiAffinity", podAffinityTerm=DB), {}, False),
}


@pytest.mark.parametrize("names", ["c", "cde"])
@pytest.mark.parametrize(("marked", "other"), [("a-1", "a-2"), ("a-2", "a-1")])
@pytest.mark.parametrize(("pod", "node", "attracts"), TIES.values(), ids=TIES)
def test_preferences_break_ties(pod, node, attracts, marked, other, names):
    nodes = [b.node(marked, labels={"host": "marked"}, **node), b.node(other, labels={"host": "other"})]
    live = placed(b.template(**pod), b.pod("db", marked, cpu=0, labels={"app": "db"}), nodes=nodes, names=names)
    assert {live.nodes(name)[0] for name in names} == {marked if attracts else other}


def test_a_preference_does_not_outweigh_the_objective():
    assert placed(b.template(), nodes=[b.node("a-1", **TIES["soft taint"][1]), NODES[1]]).nodes("c") == ["a-1"]


def test_an_untried_node_comes_before_one_whose_back_off_is_over():
    live = placed(b.template())
    strikes = {}
    for node in ("a-1", "b-1"):
        assert live.nodes("c") == [node]
        failure = StartFailure(("default", live.instances("c")[0]), "f", "cpu", node, "no network")
        strikes = strikes | {failure.subject: 1}
        live.apply(start_failures=[failure], strikes=strikes).end_moves()
    assert live.nodes("c") == ["c-1"]


def test_a_chain_whose_pods_are_refused_gives_its_room_to_one_that_waits():
    live = placed(b.template(8), nodes=NODES[:1])
    refused = [("default", live.instances("c")[0])]
    assert live.apply(refused=refused).placed == {"c"}

    live.apply(b.function("g"), b.chain("waiting", ["g"]), refused=refused)
    assert live.placed == {"waiting"}
    assert refusal(live) == ("Preempted", "its pods were refused, so it gave up its room to default/waiting")


def test_a_pod_that_only_has_our_label_is_not_taken_to_be_leaving():
    net = b.network(b.line("a", "b"), preemption="LowerPriority")
    copy = b.pod("copy", "a-1", cpu=8, labels={"edgechain.dev/instance": "f-copied"})
    live = Running(net, NODES[0], copy, b.function("f"), b.chain("c", ["f"]))
    assert refusal(live)[0] == "InsufficientCompute"
