"""An instance's objects among other controllers: their metadata, an autoscaler, orphaning, and a restore."""

from tests.support import builders as b
from tests.support.moves import deployments, functions, pod_names, pods, settled, told

NETWORK = b.network(b.line("a", "b"))
WITH_PORT = b.function("f", template=b.template(container={"ports": [{"containerPort": 80}]}))


def pass_a_round(cluster):
    """The operator has then dealt with all that came before."""
    cluster.apply(b.function("marker"), b.chain("marker", ["marker"]))
    (instance,) = functions(cluster.wait("sfc/marker", "Ready"), "instance")
    cluster.delete("sfc/marker")
    cluster.until(lambda: instance not in deployments(cluster) and not pods(cluster, instance), "the marker to go")


def test_a_chain_s_priority_and_a_function_s_metadata_reach_the_objects(cluster, operator):
    def teams():
        found = cluster.items("deployments,services", selector="app.kubernetes.io/managed-by=edgechain")
        return sorted((one["kind"], one["metadata"]["labels"].get("team", "")) for one in found)

    cluster.apply(NETWORK, b.node("a-1"), b.priority_class("gold", 100), WITH_PORT)
    cluster.apply(b.chain("c", ["f"], priorityClassName="gold"))
    (instance,) = functions(settled(cluster, "c", ["a-1"]), "instance")
    running = pod_names(cluster)
    assert [pod["spec"]["priority"] for pod in pods(cluster)] == [100]

    extra = {"labels": {"team": "core"}, "annotations": {"example.com/note": 'a "text"'}}
    cluster.patch("nfn/f", {"spec": {"deploymentMetadata": extra, "serviceMetadata": {"labels": {"team": "net"}}}})
    cluster.until(lambda: teams() == [("Deployment", "core"), *[("Service", "net")] * 2], "the labels")
    assert cluster.get(f"deployment/{instance}")["metadata"]["annotations"]["example.com/note"] == 'a "text"'

    cluster.patch("nfn/f", {"spec": {"deploymentMetadata": None, "serviceMetadata": None}})
    cluster.until(lambda: {team for _, team in teams()} == {""}, "the labels to go")
    assert pod_names(cluster) == running

    cluster.kubectl("scale", f"deployment/{instance}", "--replicas=3")
    assert "HorizontalPodAutoscaler" in told(cluster, "c", "ScalingUndone")
    cluster.until(lambda: cluster.get(f"deployment/{instance}")["spec"]["replicas"] == 1, "the scaling to be undone")


def test_cascade_orphan_leaves_the_pods_until_a_chain_of_that_name_is_back(cluster, operator):
    cluster.apply(NETWORK, b.node("a-1"), WITH_PORT, b.chain("c", ["f"]))
    settled(cluster, "c", ["a-1"])
    running = pod_names(cluster)

    cluster.delete("sfc/c", "--cascade=orphan")
    cluster.until(lambda: not cluster.items("pdb"), "the budget to go")
    operator.restart()
    pass_a_round(cluster)
    assert pod_names(cluster) == running

    cluster.apply(b.chain("c", ["f"]))
    wanted = set(functions(settled(cluster, "c", ["a-1"]), "instance"))
    cluster.until(lambda: deployments(cluster) == wanted and len(pods(cluster)) == 1, "one instance to be left")


def test_a_restore_without_status_uids_or_owners_leaves_no_orphan(cluster, operator):
    def backed_up(one):
        metadata = {f: v for f, v in one["metadata"].items() if f in ("name", "namespace", "labels", "annotations")}
        spec = {field: value for field, value in one["spec"].items() if not field.startswith("clusterIP")}
        return {"apiVersion": one["apiVersion"], "kind": one["kind"], "metadata": metadata, "spec": spec}

    def instances():
        return sorted(name for found in cluster.items("sfc") for name in functions(found, "instance"))

    names = [f"c{index}" for index in range(6)]
    unshared = WITH_PORT | {"spec": WITH_PORT["spec"] | {"shared": False}}
    cluster.apply(NETWORK, b.node("a-1", cpu=6), unshared, *(b.chain(name, ["f"]) for name in names))
    for name in names:
        settled(cluster, name, ["a-1"])
    # Velero restores pods and ReplicaSets first, and the rest by the alphabet.
    order = ("pods", "replicasets", "services", "deployments", "enet", "nfn", "pdb", "sfc")
    backup = [
        backed_up(one) for kind in order for one in cluster.items(kind) if one["metadata"]["name"] != "kubernetes"
    ]
    cluster.reset()

    cluster.apply(b.node("a-1", cpu=6), *backup)
    for name in names:
        settled(cluster, name, ["a-1"])
    cluster.until(
        lambda: sorted(pod["metadata"]["labels"]["edgechain.dev/instance"] for pod in pods(cluster)) == instances(),
        "each instance to have one pod, and no other to be left",
    )
    assert sorted(deployments(cluster)) == instances()
