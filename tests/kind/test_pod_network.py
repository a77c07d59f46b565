"""What the other tests take for granted about the cluster's pod network."""

import json

import pytest

from tests.support.testbed import host

FORWARDING = "net.ipv6.conf.all.forwarding"


@pytest.fixture(scope="module")
def hosts(cluster):
    """Two pods on different nodes, with their addresses. The first asks for IPv6 forwarding."""
    near, far = host("near", "client", ["sleep", "inf"]), host("far", "server", ["sleep", "inf"])
    near["spec"]["securityContext"] = {"sysctls": [{"name": FORWARDING, "value": "1"}]}
    cluster.apply(near, far)
    try:
        yield {name: cluster.wait(f"pod/{name}", "Ready")["status"]["podIP"] for name in ("near", "far")}
    finally:
        cluster.delete("pod/near", "pod/far")


def test_pods_on_different_nodes_meet_through_an_overlay_only_under_flannel(cluster, cni, hosts):
    node = cluster.get("node/edge-a-1")["spec"]["providerID"].rpartition("/")[2]
    (route,) = json.loads(cluster.exec("docker", "exec", node, "ip", "-json", "route", "get", hosts["far"]))
    mtu = int(cluster.kubectl("exec", "near", "--", "cat", "/sys/class/net/eth0/mtu"))

    assert (route["dev"], mtu) == {"ptp": ("eth0", 1500), "flannel": ("flannel.1", 1450)}[cni]
    cluster.kubectl("exec", "near", "--", "ping", "-c1", "-w10", f"-s{mtu - 28}", hosts["far"])


def test_a_pod_may_ask_for_ipv6_forwarding(cluster, hosts):
    assert [cluster.kubectl("exec", name, "--", "sysctl", "-n", FORWARDING) for name in hosts] == ["1\n", "0\n"]
