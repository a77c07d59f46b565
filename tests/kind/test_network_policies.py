"""examples/traffic/ under the chart's policies, with kube-router's controller to enforce the NetworkPolicies.

Every connection that the policies must refuse is first shown to get through without them.
"""

import json

import pytest

from tests.support.clusters import CHART, KIND, OPERATOR_NAMESPACE, RELEASE, CommandError, eventually, run
from tests.support.moves import INSTANCE
from tests.support.testbed import PEER, Testbed, host

TUNNELS, NODE_PORT = 14789, 30789
ADMISSION_LABEL = "edgechain.dev/pod-security"
COUNT_DATAGRAMS = f"""table inet arrivals {{
    set sources {{ type ipv4_addr . inet_service; flags dynamic; }}
    chain first {{
        type filter hook prerouting priority -500;
        iifname eth0 udp dport {{ {TUNNELS}, {NODE_PORT}, 9000 }} add @sources {{ ip saddr . udp dport }}
    }}
}}"""
"""A forwarder drops a stranger's datagrams too, so the test notes what has reached the pod at all."""
PROBE = """
import json, socket, sys
from concurrent.futures import ThreadPoolExecutor

def probe(target):
    protocol, address, port = target
    with socket.socket(type=socket.SOCK_STREAM if protocol == "tcp" else socket.SOCK_DGRAM) as own:
        own.settimeout(1)
        return own.connect_ex((address, port)) == 0 and (protocol == "tcp" or own.send(b"probe") > 0)

print(json.dumps(list(ThreadPoolExecutor(16).map(probe, json.loads(sys.argv[1])))))
"""

ALLOWED = {
    ("gateway", "operator", "tcp", 8081),
    ("instance", "operator", "tcp", 8081),
    ("monitor", "operator", "tcp", 8080),
    ("router", "gateway", "udp", TUNNELS),
    ("gateway", "router", "udp", TUNNELS),
    ("gateway", "router", "udp", NODE_PORT),
    ("gateway", "instance", "udp", TUNNELS),
    ("instance", "gateway", "udp", TUNNELS),
    ("gateway", "server", "tcp", 8080),
}
REFUSED = {
    ("stranger", "operator", "tcp", 8081),
    ("stranger", "operator", "tcp", 8080),
    ("stranger", "gateway", "udp", TUNNELS),
    ("stranger", "instance", "udp", TUNNELS),
    ("impostor", "operator", "tcp", 8081),
    ("impostor", "gateway", "udp", TUNNELS),
    ("impostor", "instance", "udp", TUNNELS),
    ("monitor", "operator", "tcp", 8081),
    ("router", "gateway", "udp", 9000),
    ("router", "instance", "udp", TUNNELS),
    ("gateway", "operator", "tcp", 8080),
    ("gateway", "router", "udp", 9000),
    ("gateway", "server", "tcp", 9000),
    ("gateway", "stranger", "tcp", 8080),
    ("instance", "gateway", "udp", 9000),
    ("instance", "router", "udp", TUNNELS),
    ("instance", "server", "tcp", 8080),
}


class Parties:
    """The pods that ALLOWED and REFUSED name."""

    def __init__(self, bed):
        cluster, self._bed = bed.cluster, bed
        operators = cluster.items("pods", namespace=OPERATOR_NAMESPACE, selector="app.kubernetes.io/name=edgechain")
        self._pods = {
            "operator": next(pod for pod in operators if "deletionTimestamp" not in pod["metadata"]),
            "gateway": cluster.get(f"pod/{bed.gateways()['edge-b']}", namespace=OPERATOR_NAMESPACE),
            "instance": bed.pod_of("browsing", "meter"),
            "router": cluster.get("pod/client-2"),
            "impostor": cluster.wait("pod/impostor", "Ready", namespace="kube-public"),
            **{name: cluster.wait(f"pod/{name}", "Ready") for name in ("server", "stranger", "monitor")},
        }

    def _run(self, party, *command):
        metadata = self._pods[party]["metadata"]
        return self._bed.run(metadata["name"], *command, namespace=metadata["namespace"])

    def _address(self, party):
        return self._pods[party]["status"]["podIP"]

    def open_ways(self):
        """Try every way once, and return those that a packet has taken."""
        ways, taken = sorted(ALLOWED | REFUSED), set()
        receivers = {target for _, target, protocol, _ in ways if protocol == "udp"}
        for party in receivers:
            self._run(party, "nft", f"add table inet arrivals; delete table inet arrivals; {COUNT_DATAGRAMS}")
        for source in {way[0] for way in ways}:
            own = [way for way in ways if way[0] == source]
            targets = [(protocol, self._address(target), port) for _, target, protocol, port in own]
            results = json.loads(self._run(source, "python3", "-c", PROBE, json.dumps(targets)))
            taken |= {way for way, has_worked in zip(own, results, strict=True) if has_worked and way[2] == "tcp"}
        for party in receivers:
            seen = self._run(party, "nft", "list set inet arrivals sources")
            taken |= {
                way for way in ways if way[1:3] == (party, "udp") and f" {self._address(way[0])} . {way[3]}" in seen
            }
        return taken


def labelled(pod, namespace="default", **labels):
    return pod | {"metadata": pod["metadata"] | {"namespace": namespace, "labels": labels}}


def upgrade(cluster, **values):
    options = ("--namespace", OPERATOR_NAMESPACE, "--reuse-values", "--set-json", json.dumps(values))
    cluster.helm("upgrade", RELEASE, CHART, *options)


@pytest.fixture(scope="module")
def bed(cluster):
    """The example's chain, started under the admission policy, with an enforcer but no NetworkPolicy yet."""
    run(KIND / "pod-network", "enforce", cluster.home, timeout=900)
    namespaces, bed = ("namespace", OPERATOR_NAMESPACE, "default"), Testbed(cluster)
    try:
        upgrade(cluster, admissionPolicy={"enabled": True})
        cluster.kubectl("label", *namespaces, f"{ADMISSION_LABEL}=baseline-net-admin")
        # An impostor has the labels of a gateway and an instance, but is in a namespace that is not listed.
        ours = {"edgechain.dev/gateway": "edge-a", "edgechain.dev/instance": "impostor"}
        cluster.apply(
            host("stranger", "server", [*PEER, "serve", "{}"]),
            labelled(host("monitor", "server", ["sleep", "inf"]), app="monitor"),
            labelled(host("impostor", "server", ["sleep", "inf"]), "kube-public", **ours),
        )
        bed.start()
        yield bed
    finally:
        upgrade(cluster, admissionPolicy={"enabled": False}, networkPolicy={"enabled": False})
        cluster.kubectl("label", *namespaces, f"{ADMISSION_LABEL}-")
        cluster.delete("pod/impostor", "--ignore-not-found", namespace="kube-public")
        bed.stop()


@pytest.fixture(scope="module")
def parties(bed):
    """The pods, after every way between them has been seen open and the NetworkPolicies have been switched on."""
    found = Parties(bed)
    bed.cluster.until(lambda: found.open_ways() == ALLOWED | REFUSED, "every way to be open without the policies")

    def block(name):
        return {"ipBlock": {"cidr": f"{bed.addresses[name]}/32"}}

    values = {
        "enabled": True,
        "tenantNamespaces": ["default"],
        "metricsFrom": [{"namespaceSelector": {}, "podSelector": {"matchLabels": {"app": "monitor"}}}],
        "routers": [block("client"), block("client-2")],
        "exitRules": [{"to": [block("server")], "ports": [{"port": 8080}, {"protocol": "UDP", "port": 53}]}],
    }
    upgrade(bed.cluster, networkPolicy=values)
    return found


def test_only_the_ways_that_forwarders_need_stay_open_and_a_chain_starts_on_them(bed, parties):
    taken = set()

    def only_allowed_ways_are_open():
        nonlocal taken
        taken = parties.open_ways()
        return taken == ALLOWED

    def differences():
        return f"open: {taken - ALLOWED}\nshut: {ALLOWED - taken}"

    eventually(only_allowed_ways_are_open, "every node to enforce the policies", state=differences)

    # The pods are replaced, because an enforcer keeps the connections that are older than its policies.
    for namespace in (OPERATOR_NAMESPACE, "default"):
        bed.cluster.delete("pods", f"--selector={INSTANCE}", namespace=namespace)
    bed.settled("browsing")
    bed.cluster.until(bed.gets_through, "the new pods to carry the chain", timeout=120)
    assert bed.crossed() == {"edge-a", "edge-b", "cloud"}

    # The admission policy was in force for those pods.
    for namespace in (OPERATOR_NAMESPACE, "default"):
        with pytest.raises(CommandError, match="denied request: privileged"):
            bed.cluster.kubectl("run", "root", "-n", namespace, "--image=none", "--privileged", "--dry-run=server")
