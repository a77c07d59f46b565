"""`kubectl apply -f examples/` ends in running functions, with the operator in its pod."""

import json
from collections.abc import Iterator

import pytest

from tests.support.clusters import EXAMPLES, OPERATOR_NAMESPACE, RELEASE, Cluster, Manifest, condition
from tests.support.examples import STORY, functions_of, story_of
from tests.support.replicas import lease

Chains = dict[str, Manifest]
OURS = "app.kubernetes.io/managed-by=edgechain"


@pytest.fixture(scope="module")
def chains(cluster: Cluster) -> Iterator[Chains]:
    """The examples' chains by name, once each is Ready or refused."""

    def settled(name: str) -> Manifest:
        if isinstance(reason := STORY[name], str):
            return cluster.wait(f"sfc/{name}", "Placed", "False", reason=reason)
        return cluster.wait(f"sfc/{name}", "Ready", timeout=180)

    cluster.kubectl("apply", "-f", EXAMPLES)
    try:
        yield {name: settled(name) for name in STORY}
    finally:
        cluster.kubectl("delete", "-f", EXAMPLES)
    cluster.until(lambda: not cluster.items("deployments,services,pods", selector=OURS), "the instances to go")


def pod_of(cluster: Cluster, function: Manifest) -> Manifest:
    (pod,) = cluster.items("pods", selector=f"edgechain.dev/instance={function['instance']}")
    return pod


def operator_pod(cluster: Cluster) -> Manifest:
    """The leader's, once it is one that stays."""

    def holder() -> Manifest | None:
        name = lease(cluster)["holderIdentity"].partition("_")[0]
        pods = (p for p in cluster.items("pods", namespace=OPERATOR_NAMESPACE) if p["metadata"]["name"] == name)
        return next((pod for pod in pods if "deletionTimestamp" not in pod["metadata"]), None)

    return cluster.until(holder, "a pod to lead")


def test_the_cluster_tells_the_same_story_as_the_plan(chains: Chains) -> None:
    assert story_of(chains.values()) == STORY


def test_every_function_runs_on_its_planned_node(cluster: Cluster, chains: Chains) -> None:
    planned = {f["instance"]: f["node"] for chain in chains.values() for f in functions_of(chain).values()}
    pods = cluster.items("pods", selector=OURS)

    assert len(pods) == len(planned) == 5  # six uses, with one firewall for two of them
    assert {pod["metadata"]["labels"]["edgechain.dev/instance"]: pod["spec"]["nodeName"] for pod in pods} == planned
    assert {(pod["status"]["phase"], condition(pod, "Ready")["status"]) for pod in pods} == {("Running", "True")}


def test_kube_scheduler_bound_the_pods(cluster: Cluster, chains: Chains) -> None:
    events = [event for event in cluster.items("events") if event["reason"] == "Scheduled"]
    pod = pod_of(cluster, functions_of(chains["offices"])["vpn"])

    assert pod["metadata"]["uid"] in {event["involvedObject"]["uid"] for event in events}


def test_only_the_gpu_variant_asks_for_a_gpu(cluster: Cluster, chains: Chains) -> None:
    def gpus(chain: str) -> list[str | None]:
        resources = pod_of(cluster, functions_of(chains[chain])["detector"])["spec"]["containers"][0]["resources"]
        return [resources.get(side, {}).get("nvidia.com/gpu") for side in ("requests", "limits")]

    assert gpus("cameras") == ["1", "1"]
    assert gpus("doorbells") == [None, None]


def test_a_function_answers_through_its_service(cluster: Cluster, chains: Chains) -> None:
    monitor, client = functions_of(chains["homes"])["monitor"], functions_of(chains["offices"])["vpn"]
    address = cluster.get(f"service/{monitor['instance']}")["spec"]["clusterIP"]
    # From another node. kube-proxy may be a moment behind the pod's readiness.
    fetch = f"for try in $(seq 20); do timeout 2 wget -qO- http://{address}:8080/ && break; sleep 0.5; done"
    answer = cluster.kubectl("exec", f"deployment/{client['instance']}", "--", "sh", "-c", fetch)

    assert answer.strip() == pod_of(cluster, monitor)["metadata"]["name"]


def test_the_operator_serves_metrics_from_a_locked_down_pod(cluster: Cluster, chains: Chains) -> None:
    pod = operator_pod(cluster)
    (status,) = pod["status"]["containerStatuses"]
    inside = ("exec", "-n", OPERATOR_NAMESPACE, pod["metadata"]["name"], "--", "python3", "-c")
    scrape = "import urllib.request as r; print(r.urlopen('http://127.0.0.1:8080/metrics').read().decode())"
    confinement = "import os; print(os.getuid(), bool(os.statvfs('/').f_flag & os.ST_RDONLY))"

    assert (status["ready"], status["restartCount"]) == (True, 0)
    assert cluster.kubectl(*inside, confinement).split() == ["65532", "True"]
    assert f"CapBnd:\t{0:016x}\n" in cluster.kubectl(*inside, "print(open('/proc/self/status').read())")
    assert 'edgechain_chains{network="metro",reason="Placed"} 4.0' in cluster.kubectl(*inside, scrape)


def test_the_command_reads_the_cluster_from_a_locked_down_pod(cluster: Cluster, chains: Chains) -> None:
    inside = ("exec", "-n", OPERATOR_NAMESPACE, operator_pod(cluster)["metadata"]["name"], "--")
    planned = json.loads(cluster.kubectl(*inside, "edgechain", "plan", "--cluster", "-o", "json"))

    assert story_of(planned["items"]) == STORY


def test_a_new_operator_moves_no_pod_and_admits_the_chain_whose_bound_is_raised(
    cluster: Cluster, chains: Chains
) -> None:
    def function_pods() -> set[str]:
        return {pod["metadata"]["uid"] for pod in cluster.items("pods", selector=OURS)}

    before, old_operator = function_pods(), operator_pod(cluster)["metadata"]["uid"]
    cluster.kubectl("rollout", "restart", "-n", OPERATOR_NAMESPACE, f"deployment/{RELEASE}")
    cluster.kubectl("rollout", "status", "-n", OPERATOR_NAMESPACE, f"deployment/{RELEASE}", "--timeout=2m")
    assert operator_pod(cluster)["metadata"]["uid"] != old_operator

    # The edit that `make demo` suggests. Its outcome also shows that the new operator has been through a round.
    cluster.patch("sfc/robots", {"spec": {"maxLatency": "20ms"}})
    cluster.wait("sfc/robots", "Ready")

    assert before <= function_pods()
    for name in STORY.keys() - {"robots"}:
        assert functions_of(cluster.get(f"sfc/{name}")) == functions_of(chains[name])
