"""The operator takes over what the first release left running, and replaces no pod."""

import json

from tests.support.clusters import OPERATOR_NAMESPACE, RELEASE, ROOT
from tests.support.moves import INSTANCE, pods, settled, wait_for_budget

RELEASED = json.loads((ROOT / "tests" / "released" / "cluster-0.1.json").read_text())
"""It has a PriorityClass, the CPU variant of a GPU function, `cpuPerGbps`, and pod-level limits beside a sidecar."""


def ref(one):
    return f"{one['kind']}/{one['metadata']['name']}"


def recreate(cluster):
    """Only the UIDs and the address of the tables' Service differ from what was stored."""
    address = cluster.get(f"service/{RELEASE}-tables", namespace=OPERATOR_NAMESPACE)["spec"]["clusterIP"]
    uids = {}
    for one in json.loads(json.dumps(RELEASED["objects"]).replace(RELEASED["tablesAddress"], address)):
        uid, namespace = one["metadata"].pop("uid"), one["metadata"].get("namespace", "default")
        for owner in one["metadata"].get("ownerReferences", ()):
            owner["uid"] = uids[owner["uid"]]
        uids[uid] = json.loads(cluster.kubectl("create", "-f-", "-ojson", stdin=json.dumps(one)))["metadata"]["uid"]
        if one["apiVersion"].startswith("edgechain.dev"):
            cluster.patch(ref(one), {"status": one["status"]}, namespace=namespace, status=True)


def test_an_upgrade_moves_no_chain_and_replaces_no_pod_until_its_template_changes(cluster, stopped_operator):
    def state():
        ours = cluster.items("deployments,pods", namespace=None, selector=INSTANCE)
        placements = [chain["status"]["placement"] for chain in cluster.items("sfc")]
        return {one["metadata"]["uid"]: one["spec"].get("template") for one in ours}, placements

    stored = [one["metadata"] for one in RELEASED["objects"] if one["kind"] == "Deployment"]
    try:
        recreate(cluster)
        cluster.until(lambda: len(state()[0]) == 2 * len(stored), "the pods")
        before = state()

        stopped_operator.start()
        for deployment in stored:
            wait_for_budget(cluster, deployment["name"], deployment["namespace"])
        for function in cluster.items("nfn"):
            cluster.wait(ref(function), "UpToDate")
        assert state() == before

        edit = [{"op": "replace", "path": "/spec/cpu/template/spec/containers/0/image", "value": "example/ids:2"}]
        cluster.kubectl("patch", "nfn/ids", "--type=json", "--patch", json.dumps(edit))
        cluster.wait("nfn/ids", "UpToDate")
        instance = settled(cluster, "plain", ["a-1", "a-1"])["status"]["placement"]["functions"][0]["instance"]
        ((container,), priority) = next(
            (pod["spec"]["containers"], pod["spec"]["priority"]) for pod in pods(cluster, instance)
        )
        assert (container["env"], priority) == ([{"name": "NVIDIA_VISIBLE_DEVICES", "value": "void"}], 100)
    finally:
        cluster.delete("enet", "--all")
        gateways = {"namespace": OPERATOR_NAMESPACE, "selector": INSTANCE}
        cluster.until(lambda: not cluster.items("deployments,services", **gateways), "the gateways to go")
