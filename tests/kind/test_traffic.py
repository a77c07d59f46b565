"""Real packets through examples/traffic/: filter at edge-a, a relay at edge-b, and nat and meter in the cloud.

These need pods, Services or the operator; the rest are in tests/packets/. Each leaves the chain as it found it.
"""

import re

import pytest

from edgechain.api.units import parse_duration
from tests.support.clusters import OPERATOR_NAMESPACE, RELEASE, condition
from tests.support.moves import INSTANCE, functions, pods
from tests.support.testbed import Testbed, example, example_chain, renamed

TRANSLATED = "10.1.255.1"
FILTER, NAT, METER = example("chain.yaml")["browsing"]["spec"]["functions"]
FORWARDER = "edgechain-forwarder"
CAP_NET_ADMIN = 12
LONGEST_SILENCE = 0.25


@pytest.fixture(scope="module")
def started(cluster):
    bed = Testbed(cluster)
    try:
        bed.start()
        # As on the strictest hosts, whose pods inherit it and cannot switch it off.
        strict = 'for pod in /run/netns/*; do nsenter --net="$pod" sysctl -qw net.ipv4.conf.all.rp_filter=1; done'
        for node in cluster.items("nodes", selector="topology.kubernetes.io/zone"):
            cluster.exec("docker", "exec", node["spec"]["providerID"].rpartition("/")[2], "sh", "-ec", strict)
        yield bed
    finally:
        bed.stop()


@pytest.fixture
def bed(started, cluster):
    yield started
    cluster.kubectl("delete", "sfc", "--field-selector=metadata.name!=browsing")
    cluster.apply(started.network(), example_chain())
    cluster.wait("enet/steered", "Ready")
    started.settled("browsing", lambda found: routes(found)[1] == ["edge-a", "edge-b", "cloud"])
    cluster.until(started.gets_through, "the chain to work again")


def routes(chain):
    return [route["path"] for route in chain["status"]["placement"]["routes"]]


def with_latencies(network, via_edge_b, direct):
    network["spec"]["links"][2]["latency"], network["spec"]["links"][3]["latency"] = via_edge_b, direct
    return network


def test_tcp_and_udp_pass_every_function_in_order(bed):
    def counts():
        return [sum(bed.counted("browsing", name).values()) for name in ("filter", "nat", "meter")]

    exit_ = bed.cluster.get(f"pod/{bed.gateways()['cloud']}", namespace=OPERATOR_NAMESPACE)["status"]["podIP"]
    for protocol, port in (("tcp", 8080), ("udp", 53)):
        before = counts()
        assert bed.ask(f"who {protocol}", protocol, port) == f"who {protocol} {exit_}"
        assert all(now > then for now, then in zip(counts(), before, strict=True))

    # The meter comes after the NAT, in both directions.
    assert bed.counted("browsing", "meter").keys() == {TRANSLATED, bed.addresses["server"]}


def test_forwarders_have_net_admin_alone_a_read_only_root_and_a_seccomp_filter(bed):
    gateway, instance = bed.gateways()["edge-a"], bed.pod_of("browsing", "filter")["metadata"]["name"]
    for pod, namespace in ((gateway, OPERATOR_NAMESPACE), (instance, "default")):
        files = ("/proc/self/status", "/proc/self/mounts")
        text = bed.run(pod, "cat", *files, container=FORWARDER, namespace=namespace)

        assert f"CapBnd:\t{1 << CAP_NET_ADMIN:016x}\n" in text
        assert "NoNewPrivs:\t1\n" in text
        assert "Seccomp:\t2\n" in text
        assert re.search(r"^\S+ / \S+ ro,", text, re.MULTILINE)


def test_only_the_gateways_on_the_planned_route_carry_packets(bed):
    assert bed.crossed() == {"edge-a", "edge-b", "cloud"}
    shown = bed.run(bed.gateways()["edge-b"], FORWARDER, "show", namespace=OPERATOR_NAMESPACE).splitlines()
    chain, role, packets, replies, *_ = shown[1].split()
    assert (chain, role, len(shown)) == ("default/browsing", "relay", 2)
    assert min(int(packets), int(replies)) > 0

    bed.cluster.apply(with_latencies(bed.network(), "20ms", "12ms"))
    bed.settled("browsing", lambda found: routes(found)[1] == ["edge-a", "cloud"])
    assert bed.crossed() == {"edge-a", "cloud"}


def test_a_slow_link_shows_in_the_chains_condition_and_the_gateways_probes_lead_around_it(bed):
    """Each packet for edge-b's gateway is held back for 30 ms, on its node."""
    cluster, relay = bed.cluster, bed.cluster.get(f"pod/{bed.gateways()['edge-b']}", namespace=OPERATOR_NAMESPACE)
    before = cluster.wait("sfc/browsing", "TrafficFlowing")["status"]["traffic"]["delivered"]["bytes"]
    assert bed.call("transfer", size=100_000, port=8080)[0]

    with bed.delaying(relay, 0.03):
        found = cluster.wait("sfc/browsing", "TrafficFlowing", "False", reason="LatencyExceeded", timeout=120)
        figures = found["status"]["traffic"]
        assert parse_duration(figures["roundTrip"]) >= 60 * 10**6
        assert figures["delivered"]["bytes"] > before + 100_000
        assert condition(found, "LatencyMet")["status"] == "True"

        network = bed.network()
        network["spec"]["linkMetrics"] = {"gatewayProbes": True, "interval": "1s"}
        cluster.apply(network)
        bed.settled("browsing", lambda found: routes(found)[1] == ["edge-a", "cloud"])
        cluster.wait("sfc/browsing", "TrafficFlowing", timeout=120)


def test_a_router_reaches_the_entry_at_a_node_port(bed):
    usual = bed.cluster.get("sfc/browsing")["status"]["entry"]
    bed.cluster.apply(bed.network(serviceType="NodePort"))
    entry = bed.settled("browsing", lambda found: found["status"]["entry"]["port"] != usual["port"])["status"]["entry"]
    try:
        bed.connect_router("client", entry)
        bed.cluster.until(bed.gets_through, "kube-proxy to know the node port")
    finally:
        bed.connect_router("client", usual)


def test_a_function_with_habits_of_its_own_works(bed):
    """It is process 1, has limits, filters its own input and output, and decides by a mark that it has set."""
    wary = renamed(example("functions.yaml")["meter"], "wary")
    pod = wary["spec"]["cpu"]["template"]["spec"]
    pod |= {"shareProcessNamespace": False, "securityContext": {"runAsUser": 1000, "runAsNonRoot": True, "fsGroup": 2}}
    (container,) = pod["containers"]
    container["securityContext"] |= {"runAsUser": 0, "runAsNonRoot": False}
    container["resources"] = {"limits": {"cpu": "200m", "memory": "32Mi"}}
    rules = """flush ruleset; table inet wary {
        chain i { type filter hook input priority 0; policy drop; ct state untracked accept; }
        chain o { type filter hook output priority 0; policy drop; ct state untracked accept; }
        chain p { type filter hook prerouting priority mangle; meta l4proto udp meta mark set 7; }
        chain f { type filter hook forward priority 0; policy drop; meta mark 7 accept; }
    }"""
    container["command"] = ["sh", "-ec", f"nft '{rules}'; touch /tmp/loaded; exec sleep inf"]
    bed.cluster.apply(
        wary, example_chain("second", ingress=["branch-2"], functions=[{"name": "wary", "sites": ["cloud"]}])
    )
    bed.settled("second")

    assert bed.ask("marked", on="client-2") == "marked"
    assert bed.ask("unmarked", "tcp", 8080, on="client-2", timeout=1) == "TimeoutError"
    assert bed.pod_of("second", "wary")["status"]["qosClass"] == "Guaranteed"


def test_an_exit_router_reaches_the_gateway_at_the_address_in_status(bed):
    bed.cluster.apply(bed.network(exits=[{"site": "cloud", "router": bed.addresses["server"], "vni": 300}]))
    end = bed.settled("browsing", lambda found: "exit" in found["status"])["status"]["exit"]
    bed.connect("server", end, "10.1.0.0/16")
    bed.run("server", "ip", "address", "add", "198.51.100.1", "dev", "edgechain300")
    bed.run("client", "ip", "route", "add", "198.51.100.1", "via", "169.254.236.1", "dev", "edgechain100", "onlink")

    far = {"server": "198.51.100.1", "timeout": 1}
    bed.cluster.until(lambda: bed.ask("who udp", **far) == f"who udp {TRANSLATED}", "the exit router's reply")


def test_a_tcp_transfer_survives_a_reroute_and_a_move_and_no_datagram_is_lost(bed):
    """The firewall and the NAT stay, and so does what they know of the connection."""
    stateful = [bed.pod_of("browsing", name)["metadata"]["uid"] for name in ("filter", "nat")]
    with bed.streaming() as figures:
        bed.cluster.apply(with_latencies(bed.network(), "20ms", "12ms"))
        bed.settled("browsing", lambda found: routes(found)[1] == ["edge-a", "cloud"])
        bed.cluster.apply(example_chain(functions=[FILTER, NAT, METER | {"sites": ["edge-b"]}], maxLatency=None))
        bed.settled("browsing", lambda found: functions(found, "site") == ["edge-a", "cloud", "edge-b"])
        assert bed.counted("browsing", "meter")[TRANSLATED] > 0

    assert figures["blocks"] > 1
    assert figures["lost"] == 0
    assert [bed.pod_of("browsing", name)["metadata"]["uid"] for name in ("filter", "nat")] == stateful


def test_a_gateway_whose_pod_is_deleted_loses_nothing_and_keeps_the_entry_address(bed):
    entry, old = bed.cluster.get("sfc/browsing")["status"]["entry"], bed.gateways()["edge-a"]
    with bed.streaming("echoes") as figures:
        bed.cluster.delete(f"pod/{old}", namespace=OPERATOR_NAMESPACE)
        assert bed.settled("browsing")["status"]["entry"] == entry

    assert_hardly_silent(figures)
    assert bed.gets_through()
    assert bed.gateways()["edge-a"] != old


def test_without_an_operator_a_killed_function_lets_nothing_through_until_it_is_back(bed):
    """The meter drops nothing, and its pod's kernel would forward as before, so it is edgechain that must stop."""
    held = renamed(example("functions.yaml")["meter"], "held")
    (container,) = held["spec"]["cpu"]["template"]["spec"]["containers"]
    container["command"][-1] = f"while [ -e /dev/shm/hold ]; do usleep 100000; done\n{container['command'][-1]}"
    bed.cluster.apply(held, example_chain(functions=[FILTER, NAT, METER | {"function": "held"}]))
    bed.settled("browsing")
    cluster, pod = bed.cluster, bed.pod_of("browsing", "meter")["metadata"]["name"]

    def scale(replicas):
        cluster.kubectl("scale", "-n", OPERATOR_NAMESPACE, f"deployment/{RELEASE}", f"--replicas={replicas}")

    def sidecars_restarts():
        (status,) = cluster.get(f"pod/{pod}")["status"]["initContainerStatuses"]
        return status["restartCount"] if status["ready"] else None

    def is_running_again():
        (status,) = cluster.get(f"pod/{pod}")["status"]["containerStatuses"]
        return status["restartCount"] == 1 and "running" in status["state"]

    scale(0)
    try:
        operators = {"namespace": OPERATOR_NAMESPACE, "selector": "app.kubernetes.io/name=edgechain"}
        cluster.until(lambda: not cluster.items("pods", **operators), "the operator to go")
        assert bed.gets_through()

        # The devices and routes outlive the sidecar. Its successor finds no table, and so changes nothing.
        bed.run(pod, "mv", "/run/edgechain/table.json", "/run/edgechain/hidden", container=FORWARDER)
        bed.kill(pod, "edgechain", from_container="meter")
        cluster.until(lambda: sidecars_restarts() == 1, "the sidecar to be back")
        assert bed.ask("who killed", timeout=1) == "TimeoutError"
        bed.run(pod, "mv", "/run/edgechain/hidden", "/run/edgechain/table.json", container=FORWARDER)
        bed.kill(pod, "edgechain", from_container="meter")
        cluster.until(bed.gets_through, "the next one to program the table that it finds")

        bed.run(pod, "touch", "/dev/shm/hold", container="meter")
        bed.kill(pod, "sleep", from_container=FORWARDER)
        assert bed.ask("who killed", timeout=1) == "TimeoutError"
        cluster.until(is_running_again, "the function's container to be back")
        assert bed.ask("who killed", "tcp", 8080, timeout=1) == "TimeoutError"  # it has not passed its probe
        assert "who killed" not in bed.heard()
        bed.run(pod, "rm", "/dev/shm/hold", container="meter")
        cluster.until(bed.gets_through, "the sidecar to see for itself that the function is ready")
    finally:
        scale(2)


def test_a_dead_member_of_a_parallel_stage_closes_the_chain(bed):
    frail = renamed(example("functions.yaml")["meter"], "frail")
    pod = frail["spec"]["cpu"]["template"]["spec"]
    pod["containers"][0]["readinessProbe"] = pod["containers"][0].pop("startupProbe") | {"failureThreshold": 1}
    members = [FILTER, NAT, METER | {"function": "frail", "parallel": True}]
    bed.cluster.apply(frail, example_chain("second", ingress=["branch-2"], functions=members))
    bed.settled("second")
    assert bed.gets_through("client-2")

    bed.in_function("second", "meter", "rm", "/tmp/loaded")
    assert condition(bed.cluster.wait("sfc/second", "Ready", "False"), "Ready")["reason"] == "PodsNotReady"
    bed.cluster.until(lambda: not bed.gets_through("client-2"), "the entry to close")
    assert bed.gets_through("client")  # which shares the other two


def slow_function(name, version):
    """The example's meter, which takes 5 s to start."""
    function = renamed(example("functions.yaml")["meter"], name)
    pod = function["spec"]["cpu"]["template"]["spec"]
    pod["tolerations"] = [{"key": "nvidia.com/gpu", "operator": "Exists"}]
    pod["containers"][0]["command"][-1] = f"sleep 5 # version {version}\n{pod['containers'][0]['command'][-1]}"
    return function


def assert_hardly_silent(figures):
    print(f"echoes: {figures}")
    assert figures["sent"] > 200
    assert figures["silence"] <= LONGEST_SILENCE


def test_a_new_version_of_a_function_does_not_silence_its_chain(bed):
    members = [FILTER, NAT, {"name": "slow", "sites": ["cloud"]}]
    bed.cluster.apply(slow_function("slow", 1), example_chain(functions=members))
    old = functions(bed.settled("browsing"), "instance")[-1]

    with bed.streaming("echoes") as figures:
        bed.cluster.apply(slow_function("slow", 2))
        bed.cluster.wait("nfn/slow", "UpToDate", timeout=180)
        bed.cluster.until(lambda: not pods(bed.cluster, old), "the old pod to go")

    assert "version 2" in bed.pod_of("browsing", "slow")["spec"]["containers"][0]["command"][-1]
    assert_hardly_silent(figures)


def test_draining_each_node_of_a_site_in_turn_does_not_silence_a_chain(bed):
    """The function has to move, and so has the gateway, which is the chain's entry and its exit."""
    cluster, network, nodes = bed.cluster, bed.network(), ("edge-a-1", "edge-b-1")
    cluster.kubectl("label", "node", *nodes, "example.com/pair=yes", "--overwrite")
    network["spec"]["sites"][1:3] = [{"name": "edge-a", "nodeSelector": {"example.com/pair": "yes"}}]
    network["spec"]["links"] = [link for link in network["spec"]["links"] if "edge-b" not in link.values()]
    members = [{"name": "drained", "sites": ["edge-a"]}]
    cluster.apply(slow_function("drained", 1), example_chain(functions=members, egress=None), network)
    cluster.wait("enet/steered", "Ready")
    bed.settled("browsing")

    with bed.streaming("echoes") as figures:
        for node in nodes:
            try:
                cluster.kubectl("drain", node, f"--pod-selector={INSTANCE}", "--delete-emptydir-data", "--timeout=150s")
                assert node not in {pod["spec"]["nodeName"] for pod in cluster.items("pods", selector=INSTANCE)}
            finally:
                cluster.kubectl("uncordon", node)
            bed.settled("browsing")

    assert_hardly_silent(figures)


def test_the_forwarders_image_changes_under_traffic_and_then_the_network_carries_ipv6(started):
    """From today's to that of the first release, and back. It comes last, since it leaves the network changed."""
    bed, cluster = started, started.cluster

    def change(reason, status, **traffic):
        old = {pod["metadata"]["uid"] for pod in cluster.items("pods", namespace=None, selector=INSTANCE)}
        cluster.apply(bed.network(**traffic))

        def are_gone():
            return old.isdisjoint(
                p["metadata"]["uid"] for p in cluster.items("pods", namespace=None, selector=INSTANCE)
            )

        cluster.until(are_gone, "every pod to be replaced", timeout=240)
        cluster.wait("sfc/browsing", "TrafficFlowing", status, reason=reason)

    released = bed.released_image()
    with bed.streaming("echoes") as figures:
        change("ForwarderTooOld", "Unknown", image=released)
        change("Flowing", "True", ipv6=True)
    assert_hardly_silent(figures)

    source, far = "2001:db8:1::2", "2001:db8:f::1"
    exits = [{"site": "cloud", "router": bed.addresses["server"], "vni": 300}]
    network = bed.network(ipv6=True, exits=exits, grants=[{"namespace": "default", "sources": ["2001:db8:1::/48"]}])
    cluster.apply(network, example_chain(traffic=[{"sources": ["2001:db8:1::/64"]}]))
    status = bed.settled("browsing", lambda found: "exit" in found["status"])["status"]
    for pod, end, beyond, own in (("client", "entry", far, source), ("server", "exit", source, far)):
        bed.connect(pod, status[end], beyond)
        bed.run(pod, "ip", "address", "add", own, "dev", f"edgechain{status[end]['vni']}", "nodad")
    ends = {"source": source, "server": far, "timeout": 1}
    cluster.until(lambda: bed.ask("who", "tcp", 8080, **ends) == f"who {source}", "an answer over IPv6")
    assert bed.ask("blocked", port=9000, **ends) == "TimeoutError"
