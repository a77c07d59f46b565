"""The silence of a steered chain when a pod or a node is lost. The site `edge` has two nodes, and `cloud` one.

The client and the server are on the control plane, so that any other node can die.
"""

import time

import pytest

from tests.support.builders import link
from tests.support.clusters import OPERATOR_NAMESPACE, condition
from tests.support.moves import INSTANCE, chain_where, functions, path_id, protected
from tests.support.testbed import PEER, Testbed, example, example_chain, example_network, host

EDGE = ("edge-a-1", "edge-b-1")
ANYWHERE = [{"operator": "Exists"}]
SILENCE = {"path": 0.3, "entry": 3, "gateway": 0.25}
"""The longest when something on the path dies, when the entry's node does, and when a gateway is deleted or drained."""


def chain(**spec):
    return example_chain(functions=[{"name": "meter", "sites": ["edge"]}], **spec)


@pytest.fixture(scope="module")
def bed(cluster):
    bed, meter = Testbed(cluster), example("functions.yaml")["meter"]
    meter["spec"]["cpu"]["template"]["spec"]["tolerations"] = [{"key": "nvidia.com/gpu", "operator": "Exists"}]
    hosts = host("client", "client", ["sleep", "inf"]), host("server", "server", [*PEER, "serve", "{}"])
    for pod in hosts:
        pod["spec"] |= {"nodeSelector": {"node-role.kubernetes.io/control-plane": ""}, "tolerations": ANYWHERE}
    try:
        cluster.kubectl("label", "node", *EDGE, "example.com/pair=yes", "--overwrite")
        bed.start_hosts(*hosts)
        network = example_network(bed.addresses["client"], "192.0.2.2", gatewayReplicas=2)
        network["spec"] |= {
            "sites": [
                {"name": "branch"},
                {"name": "edge", "nodeSelector": {"example.com/pair": "yes"}},
                {"name": "cloud"},
            ],
            "links": [link("branch", "edge"), link("edge", "cloud")],
        }
        del network["spec"]["traffic"]["entries"][1]
        cluster.apply(network, meter, chain(standby={"scope": "Node"}))
        bed.connect_router("client", bed.settled("browsing")["status"]["entry"])
        cluster.until(bed.gets_through, "kube-proxy to know the entry's Service")
        yield bed
    finally:
        bed.stop()


def entry(bed):
    """The active pod of the gateway at the edge, once it has two that are ready and no other."""

    def active():
        pods = bed.cluster.items("pods", namespace=OPERATOR_NAMESPACE, selector="edgechain.dev/gateway=edge")
        gateway = bed.cluster.get("enet/steered")["status"]["gateways"][0]
        selector = bed.cluster.get(f"service/{gateway['instance']}", namespace=OPERATOR_NAMESPACE)["spec"]["selector"]
        is_settled = [condition(pod, "Ready").get("status") for pod in pods] == ["True", "True"]
        is_settled &= not any("deletionTimestamp" in pod["metadata"] for pod in pods)
        return is_settled and next(pod for pod in pods if pod["metadata"]["labels"][INSTANCE] == selector[INSTANCE])

    return bed.cluster.until(active, "two replicas")


def assert_within(figures, limit, event):
    print(f"{event}: {figures}")
    assert figures["silence"] <= SILENCE[limit]


def after_failover(bed, before):
    return chain_where(bed.cluster, "browsing", lambda found: path_id(found) != path_id(before), "to have failed over")


def kill_the_function(bed, how):
    before, pod = protected(bed.cluster, "browsing"), bed.pod_of("browsing", "meter")["metadata"]["name"]
    with bed.streaming("echoes") as figures:
        if how == "deleted":
            bed.cluster.delete(f"pod/{pod}")
        else:
            bed.kill(pod, "sleep", from_container="edgechain-forwarder")
        after = after_failover(bed, before)
        assert protected(bed.cluster, "browsing")["status"]["placement"] == after["status"]["placement"]
    assert_within(figures, "path", f"a function is {how}")
    return after


def test_a_standby_takes_over_from_a_process_from_a_pod_and_from_a_node(bed):
    kill_the_function(bed, "killed")
    before = kill_the_function(bed, "deleted")
    if functions(before, "node") == [entry(bed)["spec"]["nodeName"]]:
        before = kill_the_function(bed, "deleted")

    with bed.streaming("echoes") as figures, bed.dead(*functions(before, "node")):
        after_failover(bed, before)
        bed.cluster.wait("sfc/browsing", "Protected", "False", reason="NoStandby")
    assert_within(figures, "path", "a function's node dies")
    assert path_id(protected(bed.cluster, "browsing")) != path_id(before)


def test_another_replica_takes_over_from_the_entrys_node(bed):
    before, node = protected(bed.cluster, "browsing"), entry(bed)["spec"]["nodeName"]

    with bed.streaming("echoes") as figures, bed.dead(node):
        bed.cluster.until(bed.gets_through, "the other replica to take over")
        assert condition(bed.cluster.get(f"node/{node}"), "Ready")["status"] == "True"
    assert_within(figures, "entry", "the entry's node dies")
    assert protected(bed.cluster, "browsing")["status"]["entry"] == before["status"]["entry"]
    assert entry(bed)["spec"]["nodeName"] != node


def test_a_replica_is_deleted_and_then_each_node_is_drained(bed):
    """With two nodes, the path on a drained one has nowhere to go, so its twin has to carry the packets."""
    since = condition(protected(bed.cluster, "browsing"), "Ready")["lastTransitionTime"]

    with bed.streaming("echoes") as figures:
        bed.cluster.delete(f"pod/{entry(bed)['metadata']['name']}", namespace=OPERATOR_NAMESPACE)
        entry(bed)
    assert_within(figures, "gateway", "the active replica is deleted")

    with bed.streaming("echoes") as figures:
        for node in EDGE:
            try:
                bed.cluster.kubectl(
                    "drain", node, f"--pod-selector={INSTANCE}", "--delete-emptydir-data", "--timeout=90s"
                )
            finally:
                bed.cluster.kubectl("uncordon", node)
            entry(bed)
            after = protected(bed.cluster, "browsing")
    assert_within(figures, "gateway", "both nodes are drained in turn")
    assert condition(after, "Ready")["lastTransitionTime"] == since


def test_a_chain_without_a_standby_is_repaired_before_kubernetes_notices(bed):
    bed.cluster.apply(chain())
    (node,) = functions(bed.settled("browsing", lambda found: "otherPaths" not in found["status"]), "node")
    entry(bed)

    with bed.streaming("echoes") as figures, bed.dead(node):
        start = time.monotonic()
        found = chain_where(bed.cluster, "browsing", lambda found: functions(found, "node") != [node], "to move")
        seconds = time.monotonic() - start
        bed.cluster.until(bed.gets_through, "the repair to end")
        assert condition(bed.cluster.get(f"node/{node}"), "Ready")["status"] == "True"
    print(f"an unprotected chain's node dies: its repair starts after {seconds:.1f} s; {figures}")
    assert f"probes were lost at the node {node}" in found["status"]["placement"]["movedBecause"]
