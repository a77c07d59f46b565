"""Chains stay within their promise as links and nodes change."""

import time

from edgechain_operator.kube.client import timestamp
from tests.support.builders import chain, function, line, link, network, node
from tests.support.clusters import condition
from tests.support.moves import GATED, chain_where, deployments, functions, let_start, pod_names, settled, told

NETWORK = network(line("a", "b", "c", bandwidth="1G"))


def go_down(cluster, name, since):
    """As the node lifecycle controller does it."""
    ready = {"type": "Ready", "status": "Unknown", "lastTransitionTime": timestamp(since)}
    cluster.patch(f"node/{name}", {"status": {"conditions": [ready]}}, status=True)
    taint = {"key": "node.kubernetes.io/unreachable", "effect": "NoSchedule"}
    cluster.patch(f"node/{name}", {"spec": {"taints": [taint]}})


def test_a_changed_network_is_routed_around_and_functions_move_only_when_they_must(cluster, operator):
    detours = [*line("a", "x", "b", cost=0.02), *line("a", "y", "b", cost=0.03)]
    cluster.apply(network([link("a", "b"), *detours]), node("b-1"), function("f"), chain("c", ["f"], maxLatency="5ms"))
    settled(cluster, "c", ["b-1"], ["ab"])
    running = pod_names(cluster)

    cluster.apply(node("a-1"), network([link("a", "b", "9ms"), *detours]))
    settled(cluster, "c", ["b-1"], ["axb"])
    assert "moved because its latency is 9ms, and maxLatency is 5ms" in told(cluster, "c", "Moved")
    cluster.apply(network(detours[2:]))
    settled(cluster, "c", ["b-1"], ["ayb"])
    assert pod_names(cluster) == running

    cluster.apply(network(detours[2:3]))
    settled(cluster, "c", ["a-1"], ["a"])


def test_a_drained_node_is_left_once_the_new_instance_is_ready_even_across_a_crash(cluster, operator):
    cluster.apply(NETWORK, node("b-1", cpu=1), node("c-1", cpu=1), function("f", template=GATED), function("g"))
    cluster.apply(chain("one", ["f", {"name": "g", "sites": ["c"]}]), chain("two", ["f"]))
    old, kept = functions(cluster.wait("sfc/one", "Placed"), "instance")
    let_start(cluster, old)
    settled(cluster, "one", ["b-1", "c-1"])
    kept_pod = pod_names(cluster, kept)

    cluster.apply(node("b-2", cpu=1))
    cluster.kubectl("cordon", "b-1")
    moving = [cluster.wait(f"sfc/{name}", "Ready", reason="Moving") for name in ("one", "two")]
    (new,) = {functions(found, "instance")[0] for found in moving}  # once for both users
    assert functions(moving[0], "instance", "previousPlacement") == [old, kept]

    operator.kill()
    cluster.kubectl("uncordon", "b-1")
    cluster.apply(function("h"), chain("next", ["h"], rate="800M"))
    operator.start()
    # Both instances are still booked, and the link that both placements cross only once.
    cluster.wait("sfc/next", "Placed", "False", reason="InsufficientCompute")
    assert deployments(cluster) == {old, new, kept}

    let_start(cluster, new)
    settled(cluster, "one", ["b-2", "c-1"])
    settled(cluster, "next", ["b-1"])
    assert (old in deployments(cluster), pod_names(cluster, kept)) == (False, kept_pod)


def test_a_chain_rides_out_a_blip_and_leaves_a_node_that_stays_so_or_is_deleted(cluster, operator):
    required = {"mode": "Required"}
    cluster.apply(network(line("a", "b", "c", "d")), *(node(f"{site}-1", gpus=2) for site in "abcd"))
    cluster.apply(function("f", gpu={}), chain("c", ["f"], gpu=required))
    placement, running = settled(cluster, "c", ["a-1"])["status"]["placement"], pod_names(cluster)

    cluster.patch("node/a-1", {"status": {"allocatable": {"nvidia.com/gpu": "0"}}}, status=True)
    cluster.kubectl("taint", "node", "a-1", "agent-not-ready:NoSchedule")
    cluster.apply(function("g"), chain("newcomer", ["g"]))
    settled(cluster, "newcomer", ["b-1"])
    assert cluster.get("sfc/c")["status"]["placement"] == placement
    assert running < pod_names(cluster)
    cluster.delete("sfc/newcomer")

    cluster.patch("enet/net", {"spec": {"repair": {"nodeGracePeriod": "1s"}}})
    settled(cluster, "c", ["b-1"])
    cluster.kubectl("taint", "node", "b-1", "maintenance:NoSchedule")
    settled(cluster, "c", ["c-1"])
    cluster.patch("enet/net", {"spec": {"repair": {"nodeGracePeriod": "1h"}}})
    cluster.delete("node/c-1")
    last = functions(settled(cluster, "c", ["d-1"]), "instance")
    cluster.until(lambda: deployments(cluster) == set(last), "the old instances to go")


def test_a_node_that_is_not_ready_gets_its_grace_whatever_its_own_clock_says(cluster, operator):
    cluster.apply(NETWORK, node("a-1"), node("b-1"), function("f"), chain("c", ["f"]))
    placement = settled(cluster, "c", ["a-1"])["status"]["placement"]
    go_down(cluster, "a-1", time.time() - 3600)
    cluster.wait("sfc/c", "Ready", "Unknown", reason="NodeNotReady")

    operator.kill()
    cluster.apply(chain("new", ["f"]))
    since = time.time()
    operator.start()
    settled(cluster, "new", ["b-1"])
    assert cluster.wait("sfc/c", "Ready", "Unknown", reason="NodeNotReady")["status"]["placement"] == placement

    grace = int(time.time() - since) + 3
    cluster.patch("enet/net", {"spec": {"repair": {"nodeGracePeriod": f"{grace}s"}}})
    settled(cluster, "c", ["b-1"])
    assert time.time() >= since + grace


def test_with_nowhere_to_go_a_chain_keeps_what_runs_and_keeps_trying(cluster, operator):
    cluster.apply(network([link("a", "b")]), node("b-1"), function("f"), chain("c", ["f"], maxLatency="5ms"))
    placement, running = settled(cluster, "c", ["b-1"])["status"]["placement"], pod_names(cluster)

    cluster.apply(network([link("a", "b", "9ms")]))
    stranded = cluster.wait("sfc/c", "LatencyMet", "False", reason="LatencyExceeded")
    assert condition(stranded, "LatencyMet")["message"] == "its latency is 9ms, and maxLatency is 5ms"
    assert [condition(stranded, type_)["reason"] for type_ in ("Placed", "Ready")] == [
        "LatencyUnreachable",
        "PodsReady",
    ]
    assert (stranded["status"]["previousPlacement"], pod_names(cluster)) == (placement, running)

    cluster.patch("enet/net", {"spec": {"repair": {"nodeGracePeriod": "1s"}}})
    go_down(cluster, "b-1", time.time())
    chain_where(cluster, "c", lambda found: condition(found, "Ready")["reason"] == "NodeLost", "to lose its node")
    cluster.apply(node("a-1"))
    settled(cluster, "c", ["a-1"])
