"""Gateways, tables, and who may have them."""

import json
import urllib.request

import pytest

from edgechain_forwarder.feed import Feed, FeedError
from edgechain_forwarder.table import Check, Container, Limit, Proxy
from tests.support.builders import function, link, network, priority_class, template
from tests.support.clusters import OPERATOR_NAMESPACE, CommandError, condition
from tests.support.forwarders import token
from tests.support.moves import chain_where, deployments, functions, settled
from tests.support.steered_world import LINKS, OURS, at, gateways, ready
from tests.support.steering import claiming, steered


def test_each_site_with_nodes_gets_a_gateway(cluster, world):
    cluster.add_node("b-2", "b")
    net = steered(LINKS, image="registry.example/other:2", port=4790, priorityClassName="high")
    cluster.apply(priority_class("high", 100), net)
    cluster.until(lambda: sum("address" in g for g in gateways(cluster).values()) == 3, "three addresses")

    def pods():
        found = cluster.items("pods", **OURS)
        return {pod["spec"].get("nodeName"): pod for pod in found if condition(pod, "Ready")}

    cluster.until(lambda: pods().keys() == {"b-1", "c-1", "d-1"}, "the gateways to run")
    pod, gateway = pods()["b-1"]["spec"], gateways(cluster)["b"]
    service = cluster.get(f"service/{gateway['instance']}", namespace=OPERATOR_NAMESPACE)["spec"]
    assert (pod["containers"][0]["image"], pod["priority"]) == ("registry.example/other:2", 100)
    assert (service["clusterIP"], service["ports"][0]["port"]) == (gateway["address"], 4790)
    assert cluster.get("enet/net")["status"]["sites"][2]["freeCpu"] == "3950m"

    cluster.kubectl("cordon", "b-1")
    cluster.delete("node/d-1")
    cluster.until(lambda: "b-2" in pods() and "b-1" not in pods(), "the gateway to leave the cordoned node")
    cluster.until(lambda: gateways(cluster).keys() == {"b", "c"}, "the site without nodes to lose its gateway")
    assert gateways(cluster)["b"] == gateway | {"node": "b-2"}

    cluster.apply(network(LINKS))
    cluster.until(lambda: not cluster.items("deployments,services", **OURS), "the gateways to go")


def test_a_chain_is_ready_once_every_forwarder_has_confirmed(cluster, forwarders):
    cluster.apply(steered(LINKS), function("f"), at("b"))
    for name in ("gateway-b", "gateway-d", "f-"):
        forwarders.start(name)
    relay = forwarders.start("gateway-c", confirms=False)
    waiting = f"the forwarder of {gateways(cluster)['c']['instance']}"
    cluster.until(lambda: ready(cluster)[2] == f"{waiting} has not confirmed its table", "the relay to be named")
    assert ready(cluster)[:2] == ("False", "PathNotProgrammed")

    relay.problem = "ip: Unknown device type\x1b"
    relay.confirms.set()
    cluster.until(lambda: ready(cluster)[2] == f"{waiting} says: ip: Unknown device type ", "its problem to be told")

    relay.problem = ""
    cluster.apply(steered(LINKS, mtu=1300))
    cluster.wait("sfc/c", "Ready")


def test_a_move_switches_over_only_when_the_new_path_is_programmed(cluster, forwarders, running):
    entry, old = running["gateway-b"], running["f-"]
    (old_instance,) = deployments(cluster)

    cluster.apply(at("c"))
    new = forwarders.start("f-", confirms=False)
    cluster.until(lambda: new.sends_to() and "has not confirmed" in ready(cluster)[2], "the new path to stand by")
    assert ready(cluster)[:2] == ("True", "Moving")
    assert entry.sends_to() == [old.address]

    # The old instance outlives the switch, until that too is confirmed.
    cluster.until(
        lambda: any(new.address in port.accept for port in entry.table.ports), "the entry to know the new pod"
    )
    entry.confirms.clear()
    new.confirms.set()
    cluster.until(lambda: entry.sends_to() == [new.address], "the entry to be told to switch")
    cluster.wait("sfc/c", "Ready", reason="PodsReady")
    assert functions(cluster.get("sfc/c"), "instance", of="previousPlacement") == [old_instance]

    entry.confirms.set()
    settled(cluster, "c", ["c-1"])
    cluster.until(lambda: old_instance not in deployments(cluster), "the old instance to go")


def test_a_new_gateway_on_the_route_is_used_only_once_it_is_programmed(cluster, forwarders):
    cluster.delete("node/c-1")
    cluster.apply(steered(LINKS), function("f"), at("b"))
    _, exit_, sidecar = map(forwarders.start, ("gateway-b", "gateway-d", "f-"))
    since = condition(cluster.wait("sfc/c", "Ready"), "Ready")

    cluster.add_node("c-1", "c")
    relay = forwarders.start("gateway-c", confirms=False)
    cluster.until(lambda: relay.sends_to() == [exit_.address], "the relay to stand by")
    assert sidecar.sends_to() == [exit_.address]

    relay.confirms.set()
    cluster.until(lambda: sidecar.sends_to() == [relay.address], "the switch")
    assert condition(cluster.get("sfc/c"), "Ready") == since

    cluster.delete("node/c-1")
    cluster.until(lambda: sidecar.sends_to() == [exit_.address], "the site to be left to the underlay again")


def test_a_restart_changes_no_table_and_no_status(cluster, operator, running):
    def state():
        objects = [*cluster.items("sfc"), *cluster.items("enet"), *cluster.items("services", **OURS)]
        return [o["metadata"]["resourceVersion"] for o in objects[:1] + objects[2:]], objects[1]["status"]["gateways"]

    chain_where(cluster, "c", lambda found: "entry" in found["status"], "to have an entry")
    cluster.until(lambda: all("address" in g for g in gateways(cluster).values()), "all addresses")
    before, received = state(), {name: forwarder.received for name, forwarder in running.items()}

    operator.restart()
    cluster.apply(claiming("rival"))
    rival = cluster.wait("sfc/rival", "Placed", "False", reason="InvalidSpec")
    assert "overlaps what ServiceChain default/c claims at a" in condition(rival, "Placed")["message"]
    cluster.delete("sfc/rival")
    assert state() == before

    cluster.apply(steered(LINKS, mtu=1300))
    cluster.until(lambda: all(forwarder.table.mtu == 1300 for forwarder in running.values()), "the next tables")
    assert {name: forwarder.received - 1 for name, forwarder in running.items()} == received


def test_a_forwarder_is_sent_only_the_chains_that_have_changed(cluster, running):
    entry = running["gateway-b"]

    cluster.apply(claiming("second", [{"name": "f", "sites": ["b"]}], [{"sources": ["10.2.0.0/24"]}], egress="d"))
    cluster.wait("sfc/second", "Ready")
    assert (entry.update.changed, list(entry.update.sections())) == (("default/second",), ["default/second"])
    cluster.delete("sfc/second")
    cluster.until(lambda: list(entry.table.sections()) == ["default/c"], "the second chain to go")
    assert (entry.update.changed, entry.update.pipes) == (("default/second",), ())


def test_the_entry_follows_the_rate_and_the_policy_while_the_chain_stays_ready(cluster, running):
    def limit():
        return running["gateway-b"].table.pipes[0].limit

    since = condition(cluster.get("sfc/c"), "Ready")["lastTransitionTime"]
    assert limit() == Limit(12_500_000, 2_500_000, is_enforced=False)

    cluster.apply(steered(LINKS, policing="Enforce", burst="1s"), at("b", rate="8M"))
    cluster.until(lambda: limit() == Limit(10**6, 10**6, is_enforced=True), "the new limit")
    assert condition(cluster.wait("sfc/c", "Ready"), "Ready")["lastTransitionTime"] == since


def test_a_sidecar_learns_of_its_proxy_its_probes_and_ipv6_from_its_own_pod(cluster, forwarders):
    proxy = function("f", shared=False, template=template(container={"readinessProbe": {"tcpSocket": {"port": 3129}}}))
    proxy["spec"]["proxy"] = {"port": 3129, "intercept": [80, "8000-8080"]}
    cluster.apply(steered(LINKS, ipv6=True), proxy, at("b"))
    sidecar = forwarders.start("f-")

    table = cluster.until(lambda: sidecar.table, "its table")
    assert (table.proxy, table.has_ipv6) == (Proxy(3129, ("80", "8000-8080")), True)
    assert table.containers == (Container("main", (Check(port=3129),)),)


def test_a_network_and_its_chain_can_turn_to_ipv6_at_once(cluster, forwarders):
    """The functions are replaced one after the other, and until the last is, no path can carry IPv6."""

    def runs(generation):
        forwarders.start_all()
        found = cluster.get("sfc/c")
        state = condition(found, "Ready")
        return (state.get("reason"), state.get("observedGeneration")) == ("PodsReady", generation)

    grants = [{"namespace": "default", "sources": ["0.0.0.0/0", "::/0"]}]
    cluster.apply(steered(LINKS), function("f"), function("g"), claiming("c", ["f", "g"]))
    cluster.until(lambda: runs(1), "the chain to run")

    dual = claiming("c", ["f", "g"], [{"sources": ["10.1.0.0/24", "2001:db8::/64"]}])
    cluster.apply(steered(LINKS, ipv6=True, grants=grants), dual)
    cluster.until(lambda: runs(2), "every pod to be replaced")


def test_a_forwarder_of_the_first_format_gets_whole_tables_and_no_probes(cluster, operator, running):
    running["gateway-c"].stopped.set()
    request = urllib.request.Request(f"http://127.0.0.1:{operator.health_port}/v1/table?have=&problem=")
    request.add_header("Authorization", f"Bearer {token(cluster, running['gateway-c'].pod)}")

    def ask():
        with urllib.request.urlopen(request) as response:
            return json.load(response)

    def is_known_to_be_old():
        """It asks each time, since the request that the played forwarder has left open speaks for the same pod."""
        ask()
        reason = condition(cluster.get("sfc/c"), "TrafficFlowing")["reason"]
        return reason == "ForwarderTooOld" and not running["gateway-b"].table.pipes[0].is_probed

    cluster.until(is_known_to_be_old, "the entry to stop probing")
    assert ([pipe["role"] for pipe in ask()["pipes"]], ask()["changed"]) == (["relay"], None)
    assert ready(cluster)[0] == "True"


def test_a_grant_that_is_withdrawn_stops_the_packets(cluster, running):
    cluster.apply(steered(LINKS, grants=[]))

    cluster.until(lambda: not running["gateway-b"].table.pipes, "the entry to close")
    found = cluster.wait("sfc/c", "Ready", "False", reason="PathNotProgrammed")
    assert "no longer granted" in condition(found, "Ready")["message"]


def test_an_invalid_network_keeps_its_gateways_and_their_tables(cluster, running):
    def written():
        return {one["metadata"]["uid"]: one["metadata"]["generation"] for one in cluster.items("deployments", **OURS)}

    before, received = written(), running["gateway-b"].received

    cluster.apply(steered([*LINKS, link("b", "a")]))
    cluster.wait("enet/net", "Ready", "False")
    cluster.until(lambda: "is invalid" in ready(cluster)[2], "the chain to say so")
    cluster.apply(steered(LINKS))
    cluster.wait("sfc/c", "Ready")

    assert written() == before
    assert running["gateway-b"].received == received


def test_a_table_is_given_only_for_a_token_of_its_own_pod(cluster, operator, running, tmp_path):
    def ask(text):
        (tmp_path / "token").write_text(text)
        return Feed(f"127.0.0.1:{operator.health_port}", tmp_path / "token").next("", "")[1]

    pod = running["f-"].pod
    assert [pipe.role for pipe in ask(token(cluster, pod)).pipes] == ["function"]
    unbound = cluster.kubectl("create", "token", "default", "--audience=edgechain.dev/tables").strip()
    for wrong in ("nonsense", token(cluster, pod, audience="other"), unbound):
        with pytest.raises(FeedError, match="the token is not a pod's"):
            ask(wrong)

    cluster.kubectl("run", "bystander", "--image=registry.example/other")
    with pytest.raises(FeedError, match="default/bystander is not known as a pod with a forwarder"):
        ask(token(cluster, cluster.get("pod/bystander")))


def test_a_forwarders_token_is_no_good_at_the_api_server(cluster, running):
    def whoami(text):
        return cluster.kubectl("auth", "whoami", "--kubeconfig", cluster.operator_kubeconfig, f"--token={text}")

    assert "system:serviceaccount:default:default" in whoami(cluster.kubectl("create", "token", "default").strip())
    with pytest.raises(CommandError, match="Unauthorized"):
        whoami(token(cluster, running["f-"].pod))


def test_net_admin_is_all_that_keeps_forwarders_from_the_baseline_level(cluster, running):
    labels = {"pod-security.kubernetes.io/enforce": "baseline"}
    cluster.apply({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": "baseline", "labels": labels}})
    cluster.until(lambda: cluster.items("serviceaccounts", namespace="baseline"), "its ServiceAccount")

    def create(spec):
        pod = f'{{"apiVersion": "v1", "kind": "Pod", "metadata": {{"name": "p"}}, "spec": {spec}}}'
        return cluster.kubectl("create", "-n", "baseline", "--dry-run=server", "-f", "-", stdin=pod)

    for name in ("gateway-b", "f-"):
        spec = json.dumps(running[name].pod["spec"])
        with pytest.raises(CommandError, match=r"violates PodSecurity.*NET_ADMIN"):
            create(spec)
        assert "created" in create(spec.replace('["NET_ADMIN"]', "[]"))


def test_bad_tokens_take_next_to_no_token_reviews(cluster, operator, running, tmp_path):
    def reviews():
        metrics = cluster.kubectl("get", "--raw=/metrics").splitlines()
        counts = (line for line in metrics if line.startswith("apiserver_request_total") and "tokenreviews" in line)
        return sum(int(line.split()[-1]) for line in counts)

    header, claims, signature = token(cluster, running["f-"].pod).split(".")
    before = reviews()
    for attempt in range(20):
        for wrong in (f"nonsense-{attempt}", f"{header}.{claims}.{signature[::-1]}"):
            (tmp_path / "token").write_text(wrong)
            with pytest.raises(FeedError, match="the token is not a pod's"):
                Feed(f"127.0.0.1:{operator.health_port}", tmp_path / "token").next("", "")
    assert reviews() - before == 1


def test_without_its_service_the_operator_says_so(cluster, operator, world):
    operator.stop()
    operator.start("--tables-service=missing")
    cluster.apply(steered(LINKS), function("f"), at("b"))

    found = cluster.wait("sfc/c", "Ready", "False", reason="InstanceRefused")
    assert f"there is no Service {OPERATOR_NAMESPACE}/missing" in condition(found, "Ready")["message"]
