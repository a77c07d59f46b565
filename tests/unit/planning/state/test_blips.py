"""What Kubernetes would not evict a pod for closes a node at once, and displaces an instance after the grace period."""

import pytest

from tests.support import builders as b
from tests.support.live import Running

GRACE = 120
NET = b.network(b.line("a", "b"))
FAST = {"fast": "yes"}
FUNCTION = b.function("f", gpu={}, shared=False, template=b.template(nodeSelector=FAST))
REQUIRED, PREFERRED = {"mode": "Required"}, {"mode": "Preferred"}


def node(name="a-1", **changes):
    return b.node(name, **{"gpus": 2, "labels": FAST} | changes)


def taint(key, effect):
    return {"taints": [{"key": key, "effect": effect}]}


BLIPS = {
    "no GPU": node(gpus=0),
    "no label": node(labels={}),
    "no site": node(site="elsewhere"),
    "another site": node(site="b"),
    "NoSchedule": node(**taint("agent-not-ready", "NoSchedule")),
    "no CPU": node(cpu=0),
}
blips = pytest.mark.parametrize("blip", BLIPS.values(), ids=BLIPS)


def running(function=FUNCTION):
    live = Running(NET, node(), node("b-1"), function, b.chain("c", ["f"], gpu=REQUIRED))
    assert live.nodes("c") == ["a-1"]
    return live


@blips
def test_a_blip_moves_nothing_and_keeps_newcomers_off(blip):
    live = running()
    before = live["c"]

    live.apply(blip, b.chain("new", ["f"], gpu=REQUIRED)).wait(GRACE - 1)
    assert (live["c"], live.nodes("new")) == (before, ["b-1"])
    assert live.apply(node()).wait(10 * GRACE)["c"] == before


@blips
def test_one_that_lasts_displaces_the_instance(blip):
    live = running()
    (old,) = live.instances("c")

    live.apply(blip).wait(GRACE)
    assert (live["c"].placement.functions[0].site, live["c"].previous.functions[0].instance) == ("b", old)


def test_each_blip_has_a_whole_grace_period_and_other_changes_do_not_renew_it():
    live = running()
    live.apply(node(gpus=0)).wait(GRACE - 1).apply(node()).apply(node(gpus=0)).wait(GRACE - 1)
    assert live.nodes("c") == ["a-1"]

    live.apply(node(gpus=0, cpu=9), b.network(b.line("a", "b", "c"))).wait(1)
    assert live.nodes("c") == ["b-1"]


@pytest.mark.parametrize(
    "change",
    [
        {"unschedulable": True},
        taint("ToBeDeletedByClusterAutoscaler", "NoSchedule"),
        taint("karpenter.sh/disrupted", "NoSchedule"),
        taint("untolerated", "NoExecute"),
        taint("tolerated-for-a-time", "NoExecute"),
    ],
    ids=str,
)
def test_a_drain_or_an_eviction_gets_no_grace(change):
    tolerations = [
        {"operator": "Exists", "effect": "NoSchedule"},
        {"key": "tolerated-for-a-time", "operator": "Exists", "effect": "NoExecute", "tolerationSeconds": 30},
    ]
    live = running(b.function("f", gpu={}, template=b.template(tolerations=tolerations)))
    assert live.apply(node(**change)).nodes("c") == ["b-1"]


def test_a_cordon_ends_the_grace_of_a_blip():
    assert running().apply(node(gpus=0)).apply(node(gpus=0, unschedulable=True)).nodes("c") == ["b-1"]


def test_what_other_pods_ask_for_never_displaces_an_instance():
    live = running()
    before = live["c"]
    live.apply(b.pod("greedy", "a-1", cpu=8), b.chain("new", ["f"], gpu=REQUIRED)).wait(10 * GRACE)
    assert (live["c"], live.nodes("new")) == (before, ["b-1"])


def test_a_gateway_rides_out_the_loss_of_its_site_label():
    def gateway_nodes():
        return [gateway.node for gateway in live.planner.gateways if gateway.site == "a"]

    live = Running(b.network(b.line("a", "b"), traffic={"image": "forwarder"}), b.node("a-1"), b.node("a-2"))
    (gateway,) = live.planner.gateways
    live.apply(b.pod("gateway", gateway.node, cpu="10m", labels={"edgechain.dev/instance": gateway.instance}))

    live.apply(b.node(gateway.node, site="elsewhere")).wait(GRACE - 1)
    assert gateway_nodes() == [gateway.node]
    live.wait(1)
    assert gateway_nodes() == [*{"a-1", "a-2"} - {gateway.node}]


def test_a_preferred_function_gets_back_the_gpu_that_it_lost_and_one_that_never_had_one_stays():
    def variants():
        return [live[name].placement.functions[0].variant for name in ("had", "never")]

    live = Running(NET, node(gpus=1), FUNCTION, b.chain("had", ["f"], gpu=PREFERRED))
    live.apply(b.chain("never", ["f"], gpu=PREFERRED)).start_pods()
    live.apply(node(gpus=0)).wait(GRACE).start_pods()
    assert (variants(), live["had"].placement.lost_gpus) == (["cpu", "cpu"], ("f",))

    live.apply(node(gpus=2))
    assert live["had"].previous
    assert (variants(), live["had"].placement.lost_gpus) == (["gpu", "cpu"], None)


@pytest.mark.parametrize(("strategy", "variant"), [("RollingUpdate", "cpu"), ("Recreate", "gpu")])
def test_a_healthy_pod_is_stopped_first_for_a_lost_gpu_only_if_its_function_asks_for_that(strategy, variant):
    function = FUNCTION | {"spec": FUNCTION["spec"] | {"strategy": {"type": strategy}}}
    live = Running(NET, node(cpu=1), function, b.chain("c", ["f"], gpu=PREFERRED))
    live.apply(node(cpu=1, gpus=0)).wait(GRACE).start_pods().apply(node(cpu=1))

    assert (live["c"].placement.functions[0].variant, live["c"].previous) == (variant, None)
