"""Drains and new versions: the successor starts first, and both always end."""

import pytest

from tests.support import builders as b
from tests.support.clusters import OPERATOR_NAMESPACE, CommandError, condition
from tests.support.moves import (
    GATED,
    INSTANCE,
    chain_where,
    deployments,
    evict,
    functions,
    let_start,
    pod_names,
    pods,
    settled,
    told,
    wait_for_budget,
)

NETWORK = b.network(b.line("a", "b"))
PORT = {"ports": [{"containerPort": 8805, "protocol": "UDP"}]}
GATES = GATED["spec"]["schedulingGates"]


def test_a_drain_waits_for_the_successor_and_the_chain_s_service_follows_it(cluster, operator):
    def service():
        found = cluster.get(f"service/{name}")
        return found["metadata"]["uid"], found["spec"]["clusterIP"], found["spec"]["selector"][INSTANCE]

    function = b.function("f", template=b.template(container=PORT, schedulingGates=GATES))
    cluster.apply(NETWORK, b.node("a-1"), function, b.chain("c", ["f"]))
    (old,) = functions(cluster.wait("sfc/c", "Placed"), "instance")
    let_start(cluster, old)
    name = settled(cluster, "c", ["a-1"])["status"]["services"][0]["name"]
    cluster.kubectl("wait", "--for=create", f"service/{name}")
    uid, address, _ = service()
    wait_for_budget(cluster, old)

    cluster.apply(b.node("b-1"))
    cluster.kubectl("cordon", "a-1")
    (new,) = functions(cluster.wait("sfc/c", "BlockingDrain", reason="SuccessorStarting"), "instance")
    with pytest.raises(CommandError, match="disruption budget"):
        evict(cluster, *pods(cluster, old))
    assert service() == (uid, address, old)

    let_start(cluster, new)
    cluster.kubectl("drain", "a-1", "--timeout=60s")
    assert not condition(settled(cluster, "c", ["b-1"]), "BlockingDrain")
    cluster.until(lambda: service() == (uid, address, new), "the Service to lead to the successor")


def test_without_a_successor_the_chain_says_so_and_the_budget_is_lifted_in_time(cluster, operator):
    cluster.apply(NETWORK, b.node("a-1"), b.function("f"), b.chain("c", ["f"]))
    (instance,) = functions(settled(cluster, "c", ["a-1"]), "instance")
    wait_for_budget(cluster, instance)

    cluster.kubectl("cordon", "a-1")
    assert "f holds up the drain of a-1 until a successor can be placed" in told(cluster, "c", "NoSuccessor")
    with pytest.raises(CommandError, match="disruption budget"):
        evict(cluster, *pods(cluster, instance))

    cluster.patch("enet/net", {"spec": {"repair": {"drainTimeout": "3s"}}})
    cluster.wait("sfc/c", "BlockingDrain", "False", reason="BudgetLifted")
    cluster.until(lambda: not cluster.items("pdb"), "the budget to go")
    cluster.kubectl("drain", "a-1", "--timeout=60s")

    cluster.kubectl("uncordon", "a-1")
    assert functions(settled(cluster, "c", ["a-1"]), "instance") == [instance]
    wait_for_budget(cluster, instance)


def test_a_gateway_has_a_budget_that_an_idle_one_gives_up_at_once(cluster, operator):
    cluster.apply(b.network(b.line("a", "b"), traffic={"image": "registry.example/forwarder:1"}), b.node("a-1"))
    try:
        (gateway,) = cluster.until(lambda: cluster.get("enet/net").get("status", {}).get("gateways"), "a gateway")
        wait_for_budget(cluster, gateway["instance"], OPERATOR_NAMESPACE)
        cluster.kubectl("drain", "a-1", f"--pod-selector={INSTANCE}", "--delete-emptydir-data", "--timeout=60s")
    finally:
        cluster.delete("enet/net")
        cluster.until(lambda: not cluster.items("deploy,svc", namespace=None, selector=INSTANCE), "the gateway to go")


def test_a_move_ends_where_the_old_pod_holds_the_quota_or_the_volume(cluster, operator):
    cluster.apply(b.quota({"requests.nvidia.com/gpu": "1", "services": "3"}), *b.volume("data", "ReadWriteOncePod"))
    cluster.kubectl("wait", "--for=jsonpath={.status.phase}=Bound", "pvc/data")
    cluster.kubectl("wait", "--for=jsonpath={.status.used}", "quota/quota")
    cluster.apply(
        NETWORK, b.node("a-1", gpus=1), b.function("ids", gpu={}), b.chain("gpu", ["ids"], gpu={"mode": "Required"})
    )
    cluster.apply(b.function("db", template=b.template(**b.mounting("data"))), b.chain("disk", ["db"]))
    cluster.apply(b.function("upf", template=b.template(container=PORT)), b.chain("service", ["upf"]))
    for name in ("gpu", "disk", "service"):
        settled(cluster, name, ["a-1"])
    cluster.until(lambda: len(cluster.items("services")) == 3, "the quota of Services to be full")

    cluster.apply(b.node("b-1", gpus=1))
    cluster.kubectl("cordon", "a-1")
    for name in ("gpu", "disk", "service"):
        settled(cluster, name, ["b-1"])


def test_a_version_that_does_not_start_halts_the_rollout_and_a_good_one_ends_it(cluster, operator):
    def version(tag, **pod):
        return b.function("f", shared=False, template=b.template(container={"image": f"example/f:{tag}"}, **pod))

    def images():
        return [pod["spec"]["containers"][0]["image"] for pod in pods(cluster)]

    names = ("c", "d", "e")
    cluster.apply(b.network(b.line("a", "b"), repair={"podTimeout": "2s"}), b.node("a-1"), version(1))
    cluster.apply(*(b.chain(name, ["f"]) for name in names))
    for name in names:
        settled(cluster, name, ["a-1"])
    serving = pod_names(cluster)

    cluster.apply(version("typo", schedulerName="nobody"))
    halted = cluster.wait("nfn/f", "UpToDate", "False", reason="RolloutHalted")
    assert halted["status"]["rollout"] == {"instances": 3, "updated": 0}
    assert "no scheduler has taken it up" in condition(halted, "UpToDate")["message"]

    operator.kill()
    operator.start()
    cluster.apply(b.function("marker"), b.chain("marker", ["marker"]))
    cluster.wait("sfc/marker", "Ready")
    cluster.delete("sfc/marker")
    cluster.until(lambda: len(deployments(cluster)) == 4, "the marker's instance to go")
    assert serving < pod_names(cluster)
    assert images().count("example/f:typo") == 1
    assert {condition(found, "Ready")["status"] for found in cluster.items("sfc")} == {"True"}

    cluster.apply(version(2))
    assert "rollout" not in cluster.wait("nfn/f", "UpToDate")["status"]
    cluster.until(lambda: images() == ["example/f:2"] * 3, "only the new version to run")
    chain_where(cluster, "c", lambda found: found["status"]["placement"]["moveReason"] == "Rollout", "to say why")
