"""`edgechain` and `kubectl edgechain` on a live cluster."""

import json
import re

import pytest
import yaml

from tests.support.builders import chain, function, line, link, network, node, pod
from tests.support.clusters import DEMO_NODES, EXAMPLES, ROOT, condition
from tests.support.commands import EDGECHAIN, as_json, changes, invoke
from tests.support.moves import GATED, functions, let_start, paths, settled

RING = network([link("a", "b"), link("a", "c", "2ms"), link("b", "c", "2ms")])


def as_user(cluster, path, token, namespace=None):
    config = yaml.safe_load(cluster.kubeconfig.read_text())
    config["users"][0]["user"] = {"token": token}
    config["contexts"][0]["context"]["namespace"] = namespace
    path.write_text(yaml.dump(config))
    return path


def account(cluster, name):
    cluster.apply({"apiVersion": "v1", "kind": "ServiceAccount", "metadata": {"name": name}})
    return cluster.kubectl("create", "token", name).strip()


@pytest.fixture
def reader(cluster, tmp_path):
    """The kubeconfig of a user with only the ClusterRole of the docs. Every test here reads as this user."""
    blocks = re.findall(r"```yaml\n(.*?)```", (ROOT / "docs" / "plan.md").read_text(), re.DOTALL)
    (role,) = (
        manifest for block in blocks for manifest in yaml.safe_load_all(block) if manifest["kind"] == "ClusterRole"
    )
    assert {verb for rule in role["rules"] for verb in rule["verbs"]} == {"list"}
    binding = {
        "apiVersion": role["apiVersion"],
        "kind": "ClusterRoleBinding",
        "metadata": {"name": "reader"},
        "roleRef": {"kind": "ClusterRole", "name": role["metadata"]["name"]},
        "subjects": [{"kind": "ServiceAccount", "name": "reader", "namespace": "default"}],
    }
    cluster.apply(role, binding)
    return as_user(cluster, tmp_path / "reader", account(cluster, "reader"))


def by_name(listed):
    return {item["metadata"]["name"]: item for item in listed["items"]}


def test_as_a_plugin_of_kubectl_it_reads_the_cluster_in_the_contexts_namespace(cluster, operator, reader, tmp_path):
    cluster.kubectl("apply", "-f", DEMO_NODES, "-f", EXAMPLES)
    homes = cluster.wait("sfc/homes", "Ready")
    cluster.wait("sfc/robots", "Placed", "False")
    elsewhere = as_user(cluster, tmp_path / "elsewhere", account(cluster, "reader"), namespace="kube-public")

    def plugin(*arguments, kubeconfig=reader):
        script = 'PATH="$0:$PATH" KUBECONFIG="$1" exec kubectl edgechain "${@:2}"'
        return cluster.exec("bash", "-c", script, EDGECHAIN.parent, kubeconfig, *arguments)

    assert plugin("explain", "--help").startswith("Usage: kubectl edgechain explain [OPTIONS]")
    assert "4 of 5 chains placed." in plugin("plan")
    shown = plugin("--context", "simulated", "explain", "homes")
    assert re.search(rf"{functions(homes, 'instance')[0]} +firewall +edge-b-1 +CPU +offices", shown)
    assert re.search("Ready +True +PodsReady", shown)
    assert "planning it now" not in shown
    with pytest.raises(
        AssertionError, match="no ServiceChain robots in namespace kube-public; there is one in default"
    ):
        plugin("explain", "robots", kubeconfig=elsewhere)

    (remedy,) = json.loads(plugin("-n", "default", "explain", "robots", "-ojson", kubeconfig=elsewhere))["remedies"]
    cluster.patch("sfc/robots", {"spec": {"maxLatency": remedy["changes"][0]["value"]}})
    assert functions(cluster.wait("sfc/robots", "Ready"), "node") == list(remedy["nodes"].values())


def test_a_what_if_changes_nothing_and_foretells_what_applying_does(cluster, operator, reader):
    running = {name: chain(name, ["f"]) for name in ("same", "faster", "pinned", "greedy", "bystander")}
    cluster.apply(RING, node("b-1"), node("c-1"), function("f", capacity="1G"), *running.values())
    cluster.apply(chain("hopeless", ["f"], maxLatency="1us"))
    for name in running:
        settled(cluster, name, ["b-1"])
    cluster.wait("sfc/hopeless", "Placed", "False")
    files = [
        RING,
        running["same"],
        chain("faster", ["f"], rate="200M"),
        chain("pinned", [{"name": "f", "sites": ["c"]}]),
        chain("greedy", ["f"], rate="2G"),
        chain("new", ["f"], maxLatency="1ms", namespace=None),
    ]
    before = cluster.items("edgechain,deployments")

    listed = as_json("plan", "--cluster", given=files, KUBECONFIG=str(reader))
    table = invoke("plan", "--kubeconfig", reader, "--strict", given=files)

    assert changes(listed) == {"faster": "updated", "pinned": "moved", "greedy": "refused", "new": "placed"}
    assert table.stdout.startswith(
        "With the files applied: 1 placed, 1 updated, 1 moved, 1 refused, 3 chains unchanged."
    )
    assert re.search("default/faster +updated +rate +100M +200M", table.stdout)
    assert not re.search("same|bystander|hopeless", table.stdout)
    assert (table.exit_code, invoke("plan", "--kubeconfig", reader, "--strict", given=files[:4]).exit_code) == (1, 0)
    assert [obj["spec"] for obj in cluster.items("edgechain,deployments")] == [obj["spec"] for obj in before]

    cluster.apply(*files)
    for name, foretold in by_name(listed).items():
        placed = condition(foretold, "Placed")
        real = cluster.wait(f"sfc/{name}", "Placed", placed["status"], reason=placed["reason"])
        assert functions(real, "node") == functions(foretold, "node")
        assert real["metadata"]["generation"] == foretold["status"]["observedGeneration"]


def test_a_failure_is_foretold_as_the_operator_repairs_it(cluster, operator, reader):
    spec = {"free": {}, "tight": {"maxLatency": "1ms"}, "through": {"egress": "c", "maxLatency": "5ms"}}
    cluster.apply(RING, node("b-1"), function("f"), *(chain(name, ["f"], **fields) for name, fields in spec.items()))
    for name in spec:
        settled(cluster, name, ["b-1"])
    cluster.apply(node("c-1"))

    listed = as_json("plan", "--kubeconfig", reader, "--without-link", "a,b")
    assert changes(listed) == {"free": "rerouted", "tight": "stranded", "through": "moved"}
    lost_node = as_json("plan", "--kubeconfig", reader, "--without-node", "b-1")
    assert changes(lost_node) == {"free": "moved", "tight": "stranded", "through": "moved"}

    cluster.apply(network(RING["spec"]["links"][1:]))
    for name in ("free", "through"):
        settled(cluster, name, functions(by_name(listed)[name], "node"), paths(by_name(listed)[name]))
    cluster.wait("sfc/tight", "Placed", "False", reason=condition(by_name(listed)["tight"], "Placed")["reason"])


def test_explain_shows_a_move_and_says_when_the_cluster_has_not_caught_up(cluster, operator, reader):
    cluster.apply(RING, node("b-1"), node("c-1"), function("f", template=GATED), chain("c", ["f"]))
    let_start(cluster, *functions(cluster.wait("sfc/c", "Placed"), "instance"))
    settled(cluster, "c", ["b-1"])
    cluster.kubectl("cordon", "b-1")
    cluster.wait("sfc/c", "Ready", reason="Moving")
    moving = as_json("explain", "c", KUBECONFIG=str(reader))
    operator.stop()
    cluster.kubectl("cordon", "c-1")
    stale = as_json("explain", "c", KUBECONFIG=str(reader))

    assert [moving[field]["instances"][0]["node"] for field in ("placement", "previousPlacement")] == ["c-1", "b-1"]
    assert (moving["inCluster"], stale["inCluster"], stale["reason"]) == (True, False, "NoEligibleNode")
    assert stale["remedies"][0]["summary"] == "uncordon the node b-1"


def test_a_files_node_adds_to_the_clusters(cluster, reader):
    cluster.apply(RING, node("b-1"), function("f", gpu={}), chain("c", ["f"], gpu={"mode": "Required"}))
    gpu = {"apiVersion": "v1", "kind": "Node", "metadata": {"name": "b-1"}}

    listed = as_json("plan", "--kubeconfig", reader, given=[gpu | {"status": {"allocatable": {"nvidia.com/gpu": "1"}}}])
    assert (changes(listed), functions(listed["items"][0], "node")) == ({"c": "placed"}, ["b-1"])


def test_every_page_is_read_and_stored_objects_that_are_invalid_refuse_only_their_own_chains(cluster, reader):
    misspelt = {"spec": {"containers": [{"name": "main", "image": "x", "resorces": {}}]}}
    cluster.apply(RING, node("b-1", cpu=2), pod("foreign", "b-1", cpu=2), function("f"), function("g", 0))
    cluster.apply(
        function("bad", template=misspelt), network(line("a", "b"), name="odd", placement={"parameters": {"x": 1}})
    )
    cluster.apply(chain("full", ["f"]), chain("of-bad", ["bad"]), chain("on-odd", ["g"], network="odd"))
    cluster.kubectl("create", "-f", "-", stdin=yaml.dump_all(function(f"a{n}") for n in range(500)))
    try:
        cluster.apply(chain("past-the-page", ["g"]))
        listed = by_name(as_json("plan", "--kubeconfig", reader))
    finally:
        cluster.kubectl("delete", "--raw", "/apis/edgechain.dev/v1alpha1/namespaces/default/networkfunctions")

    assert {name: condition(item, "Placed")["reason"] for name, item in listed.items()} == {
        "full": "InsufficientCompute",
        "of-bad": "InvalidSpec",
        "on-odd": "InvalidSpec",
        "past-the-page": "Placed",
    }


def test_a_user_who_is_turned_away_is_told_why(cluster, tmp_path):
    def problem(kubeconfig):
        result = invoke("plan", "--kubeconfig", kubeconfig)
        assert (result.exit_code, result.stdout) == (2, "")
        return result.stderr

    assert "does not accept your credentials (401)" in problem(as_user(cluster, tmp_path / "a", "expired"))
    assert (
        "you may not list nodes, pods, priorityclasses.scheduling.k8s.io, edgenetworks.edgechain.dev, "
        "networkfunctions.edgechain.dev, servicechains.edgechain.dev (403)"
    ) in problem(as_user(cluster, tmp_path / "b", account(cluster, "nobody")))

    (tmp_path / "c").write_text(cluster.kubeconfig.read_text().replace("certificate-authority", "unused"))
    assert "its certificate is not trusted" in problem(tmp_path / "c")
