"""A chain's life, from `kubectl apply` to `kubectl delete`."""

import pytest

from tests.support.builders import chain, function, line, link, network, node, pod, priority_class, template
from tests.support.clusters import condition

INSTANCE = "edgechain.dev/instance"
NETWORK = network(line("a", "b", "c", bandwidth="1G"))


def instances(obj):
    return [entry["instance"] for entry in obj["status"]["placement"]["functions"]]


def names(objects):
    return sorted(obj["metadata"]["name"] for obj in objects)


def events(cluster, name):
    return [event["reason"] for event in cluster.items("events") if event["involvedObject"]["name"] == name]


def test_a_chain_runs_on_the_planned_nodes(cluster, operator):
    gpu_taint = {"key": "nvidia.com/gpu", "effect": "NoSchedule"}
    cluster.apply(
        NETWORK,
        node("a-1"),
        node("b-1", gpus=1, taints=[gpu_taint]),
        function("firewall", template=template(container={"ports": [{"containerPort": 443}]})),
        function("ids", gpu={}),
        chain("video", ["firewall", "ids"], egress="c", maxLatency="5ms", gpu={"mode": "Required"}),
    )
    for type_ in ("Placed", "Ready", "LatencyMet"):
        cluster.kubectl("wait", "sfc/video", f"--for=condition={type_}", "--timeout=60s")

    video = cluster.get("sfc/video")
    firewall, ids = instances(video)
    pods = {p["metadata"]["labels"][INSTANCE]: p["spec"] for p in cluster.items("pods")}
    assert {name: spec["nodeName"] for name, spec in pods.items()} == {firewall: "a-1", ids: "b-1"}
    resources = pods[ids]["containers"][0]["resources"]
    assert resources["requests"]["nvidia.com/gpu"] == resources["limits"]["nvidia.com/gpu"] == "1"
    assert not any("nodeName" in d["spec"]["template"]["spec"] for d in cluster.items("deployments"))
    (service,) = cluster.items("services", selector=INSTANCE)
    assert (service["metadata"]["name"], service["spec"]["ports"][0]["port"]) == (firewall, 443)
    assert video["status"]["observedGeneration"] == 1
    assert video["status"]["placement"]["latency"] == "2ms"
    assert "finalizers" not in video["metadata"]

    def usage():
        status = cluster.get("enet/net")["status"]
        return status if status.get("placedChains") == 1 else None

    status = cluster.until(usage, "the network's status")
    assert status["sites"] == [
        {"name": "a", "nodes": 1, "freeCpu": "7", "freeGpus": 0},
        {"name": "b", "nodes": 1, "freeCpu": "7", "freeGpus": 0},
        {"name": "c", "nodes": 0, "freeCpu": "0", "freeGpus": 0},
    ]
    assert status["links"][0] == {"from": "a", "to": "b", "booked": "100M", "bookedPercent": 10}
    assert {"algorithm": "auto", "placed": 1, "objective": "Cost", "value": 4}.items() <= status["lastRound"].items()
    assert 'edgechain_chains{network="net",reason="Placed"} 1.0' in operator.metrics()
    assert "edgechain_planning_duration_seconds_count 0.0" not in operator.metrics()


def test_the_order_of_apply_does_not_matter(cluster, operator):
    cluster.apply(chain("early", ["nat"], priorityClassName="gold"))
    for reason, missing in (
        ("NetworkNotFound", NETWORK),
        ("FunctionNotFound", function("nat")),
        ("InvalidSpec", priority_class("gold", 10)),
        ("NoEligibleNode", node("a-1")),
    ):
        cluster.wait("sfc/early", "Placed", "False", reason=reason)
        cluster.apply(missing)
    cluster.wait("sfc/early", "Ready")


@pytest.mark.parametrize("relief", ["a chain goes", "a pod goes", "a node comes", "a node is uncordoned"])
def test_a_waiting_chain_is_admitted_when_room_appears(cluster, operator, relief):
    cluster.apply(NETWORK, node("a-1", cpu=4), node("a-2", unschedulable=True), function("dpi", 2, shared=False))
    cluster.apply(pod("other", "a-1", cpu=1), chain("first", ["dpi"]))
    cluster.wait("sfc/first", "Ready")
    cluster.apply(chain("second", ["dpi"]))
    waiting = cluster.wait("sfc/second", "Placed", "False", reason="InsufficientCompute")
    message = condition(waiting, "Placed")["message"]
    assert "needs 2 cpu, and the most free on an eligible node is 1" in message
    assert "1 cordoned" in message

    {
        "a chain goes": lambda: cluster.delete("sfc/first"),
        "a pod goes": lambda: cluster.delete("pod/other"),
        "a node comes": lambda: cluster.apply(node("b-1")),
        "a node is uncordoned": lambda: cluster.kubectl("uncordon", "a-2"),
    }[relief]()
    cluster.wait("sfc/second", "Ready")
    cluster.until(lambda: "Ready" in events(cluster, "second"), "the last Event")
    assert sorted(events(cluster, "second")) == ["InsufficientCompute", "Placed", "Ready"]


def test_an_instance_goes_with_its_last_user(cluster, operator):
    served = template(container={"ports": [{"containerPort": 53, "protocol": "UDP"}]})
    cluster.apply(NETWORK, node("a-1"), function("firewall", template=served), function("nat"))
    cluster.apply(chain("one", ["firewall", "nat"]), chain("two", ["firewall"]))
    firewall, _ = instances(cluster.wait("sfc/one", "Ready"))
    assert instances(cluster.wait("sfc/two", "Ready")) == [firewall]

    def owners():
        return sorted(o["name"] for o in cluster.get(f"deployment/{firewall}")["metadata"]["ownerReferences"])

    cluster.until(lambda: owners() == ["one", "two"], "both chains to own the firewall")
    (before,) = cluster.items("pods", selector=f"{INSTANCE}={firewall}")

    cluster.delete("sfc/one")
    cluster.until(lambda: names(cluster.items("pods")) == names([before]), "only the firewall's pod to be left")
    cluster.until(lambda: owners() == ["two"], "one owner to be left")

    cluster.delete("sfc/two")
    ours = "app.kubernetes.io/managed-by=edgechain"
    cluster.until(lambda: not cluster.items("deployments,services,pods", selector=ours), "the firewall to go")


@pytest.mark.parametrize("end", ["stop", "kill"])
def test_a_restart_moves_no_pod_and_writes_nothing(cluster, operator, end):
    sites = {"a": {"access": {"capacity": "1G"}}}
    cluster.apply(network([link("a", "b")], sites), node("a-1", cpu=2), node("b-1", cpu=2, gpus=1))
    cluster.apply(function("firewall"), function("ids", gpu={}, shared=False))
    for name in ("one", "two", "three"):
        cluster.apply(chain(name, ["firewall", "ids"], gpu={"mode": "Required" if name != "three" else "Never"}))
        cluster.wait(f"sfc/{name}", *(("Placed", "False") if name == "two" else ("Ready",)))
    for name in ("firewall", "ids"):
        cluster.wait(f"nfn/{name}", "UpToDate")

    def versions():
        listed = cluster.items("sfc,nfn,pods")
        found = {(obj["kind"], obj["metadata"]["name"]): obj["metadata"]["resourceVersion"] for obj in listed}
        return found | {d["metadata"]["uid"]: d["metadata"]["generation"] for d in cluster.items("deployments")}

    before = versions()
    getattr(operator, end)()
    cluster.apply(chain("marker", ["missing"]))
    operator.start()
    cluster.wait("sfc/marker", "Placed", "False")
    # The ledger came back whole, or the GPU would look free.
    cluster.apply(chain("late", ["ids"], gpu={"mode": "Required"}))
    cluster.wait("sfc/late", "Placed", "False", reason="InsufficientGPU")
    cluster.delete("sfc/marker", "sfc/late")
    assert versions() == before


def test_what_happened_while_the_operator_was_down_is_made_good(cluster, operator):
    cluster.apply(NETWORK, node("a-1"), function("nat", shared=False), chain("kept", ["nat"]), chain("gone", ["nat"]))
    kept = instances(cluster.wait("sfc/kept", "Ready"))
    cluster.wait("sfc/gone", "Ready")
    operator.kill()
    cluster.delete("sfc/gone")
    cluster.delete(f"deployment/{kept[0]}")
    operator.start()
    cluster.until(lambda: names(cluster.items("deployments")) == kept, "the Deployments to follow the records")


def test_higher_priority_is_admitted_first(cluster, stopped_operator):
    cluster.apply(NETWORK, node("a-1", cpu=1), function("nat", shared=False), priority_class("gold", 100))
    cluster.apply(chain("a-plain", ["nat"]), chain("b-gold", ["nat"], priorityClassName="gold"))
    stopped_operator.start()
    cluster.wait("sfc/b-gold", "Ready")
    cluster.wait("sfc/a-plain", "Placed", "False", reason="InsufficientCompute")


def test_what_the_api_server_cannot_check_is_reported_and_stops_nobody_else(cluster, operator):
    misspelt = function("free", template=template(container={"resource": {"requests": {"cpu": "1"}}}))
    deep = function("probed", template=template(container={"readinessProbe": {"htpGet": {"port": 80}}}))
    twice = network([link("a", "b"), link("b", "a")], name="twice")
    cluster.apply(NETWORK, twice, node("a-1"), misspelt, deep, function("nat"))
    cluster.apply(*(chain(name, [name]) for name in ("free", "probed", "nat")), chain("lost", ["nat"], network="twice"))

    for ref, type_, reason, words in (
        ("nfn/free", "Ready", "InvalidSpec", "did you mean resources?"),
        ("sfc/free", "Placed", "InvalidSpec", "did you mean resources?"),
        ("enet/twice", "Ready", "InvalidSpec", "a and b are joined twice"),
        ("sfc/lost", "Placed", "InvalidSpec", "a and b are joined twice"),
        ("sfc/probed", "Ready", "InstanceRefused", "htpGet"),
    ):
        assert words in condition(cluster.wait(ref, type_, "False", reason=reason), type_)["message"]
    cluster.wait("sfc/nat", "Ready")
