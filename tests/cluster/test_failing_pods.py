"""A pod that does not start shows its cause on the chain, and a node that is at fault is left."""

from tests.support.builders import chain, function, line, network, node, template
from tests.support.clusters import condition
from tests.support.moves import GATED, deployments, functions, let_start, pod_names, pods, settled, told

REJECTION = {"phase": "Failed", "reason": "UnexpectedAdmissionError", "message": "no healthy devices present"}


def impatient(timeout):
    return network(line("a", "b"), repair={"podTimeout": timeout})


def reject_pod(cluster, instance):
    """Play a kubelet whose device plugin has no GPU to give."""

    def waiting():
        return [found for found in pods(cluster, instance) if found["status"]["phase"] == "Pending"]

    (found,) = cluster.until(waiting, "the ReplicaSet to make another pod")
    cluster.patch(f"pod/{found['metadata']['name']}", {"status": REJECTION}, status=True)


def test_quota_admission_and_a_pod_that_stays_pending_show_on_the_chain(cluster, operator):
    for name, labels in (("rationed", {}), ("strict", {"pod-security.kubernetes.io/enforce": "restricted"})):
        cluster.apply({"apiVersion": "v1", "kind": "Namespace", "metadata": {"name": name, "labels": labels}})
    cluster.kubectl("create", "quota", "cores", "-n", "rationed", "--hard=requests.cpu=500m")
    cluster.until(lambda: cluster.get("quota/cores", namespace="rationed")["status"], "the quota to be counted")
    cluster.apply(impatient("2s"), node("a-1"), node("b-1"), function("f", template=template(schedulerName="nobody")))
    cluster.apply(*(function("f", namespace=name) for name in ("rationed", "strict")))
    cluster.apply(*(chain("c", ["f"], namespace=name) for name in ("rationed", "strict", "default")))

    for namespace, reason, words in (
        ("strict", "PodRefused", "violates PodSecurity"),
        ("default", "PodPending", "no scheduler has taken it up"),
    ):
        found = cluster.wait("sfc/c", "Ready", "False", reason=reason, namespace=namespace)
        assert words in condition(found, "Ready")["message"]
    # None of this is the node's fault, and podTimeout has passed.
    assert [functions(cluster.get("sfc/c", namespace=name), "node") for name in ("strict", "default")] == [["a-1"]] * 2
    rationed = cluster.wait("sfc/c", "Placed", "False", reason="QuotaExceeded", namespace="rationed")
    assert "the ResourceQuota cores has 500m left" in condition(rationed, "Placed")["message"]

    cluster.apply(function("big", cores=7), chain("waiting", [{"name": "big", "sites": ["a"]}]))
    settled(cluster, "waiting", ["a-1"])
    assert functions(cluster.get("sfc/c"), "node") == ["a-1"]
    assert functions(cluster.get("sfc/c", namespace="strict"), "node") != ["a-1"]


def test_a_node_that_the_scheduler_refuses_is_left(cluster, operator):
    """The planner does not know topology spread, which here needs a label that a-1 lacks."""
    spread = [{"maxSkew": 1, "topologyKey": "rack", "whenUnsatisfiable": "DoNotSchedule"}]
    picky = template(topologySpreadConstraints=spread)
    cluster.apply(impatient("2s"), node("a-1"), function("dns", template=picky), chain("c", ["dns"]))

    stranded = cluster.wait("sfc/c", "Placed", "False", reason="NoEligibleNode")
    assert "1 set aside after failing to start this function" in condition(stranded, "Placed")["message"]
    assert condition(stranded, "Ready")["reason"] == "PodUnschedulable"
    assert "topology spread" in condition(stranded, "Ready")["message"]

    cluster.kubectl("label", "node", "a-1", "rack=1")
    settled(cluster, "c", ["a-1"])  # the back-off has ended

    picky = template(topologySpreadConstraints=[spread[0] | {"topologyKey": "row"}])
    cluster.apply(node("b-1", labels={"row": "1"}), chain("second", ["other"]), function("other", template=picky))
    assert "a-1 could not start other" in settled(cluster, "second", ["b-1"])["status"]["placement"]["movedBecause"]


def test_a_node_that_keeps_rejecting_pods_is_left_and_failed_pods_do_not_pile_up(cluster, operator):
    cluster.apply(impatient("1m"), node("a-1", gpus=1), node("b-1", gpus=1), function("f", gpu={}, template=GATED))
    cluster.apply(chain("c", ["f"], gpu={"mode": "Required"}))
    (first,) = functions(cluster.wait("sfc/c", "Placed"), "instance")

    for _ in range(3):
        reject_pod(cluster, first)
    assert "a-1 could not start f (UnexpectedAdmissionError: no healthy devices" in told(cluster, "c", "Moved")
    cluster.until(lambda: first not in deployments(cluster) and not pods(cluster, first), "the failed pods to go")

    # Once, as after a reboot, is no reason to move.
    (second,) = functions(cluster.get("sfc/c"), "instance")
    reject_pod(cluster, second)
    let_start(cluster, second)
    settled(cluster, "c", ["b-1"])
    cluster.until(lambda: len(pod_names(cluster)) == 1, "the failed pod to be deleted")
