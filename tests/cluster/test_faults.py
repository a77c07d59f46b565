"""What goes wrong inside one replica, or between it and the API server."""

import signal
import sys
from contextlib import contextmanager

from tests.support import faulty_operator
from tests.support.builders import chain, function, line, network, node
from tests.support.clusters import OPERATOR_NAMESPACE, RELEASE, condition
from tests.support.replicas import leader, lease, replicas

FAULTY = (sys.executable, faulty_operator.__file__)
LINKS = line("a", "b")
BASICS = (network(LINKS), node("a-1"), function("nat", shared=False))


@contextmanager
def without_the_right(cluster, kind, verb):
    """Takes one verb from all of the operator's rules of one scope."""
    ref = f"{kind}/{RELEASE}"
    rules = cluster.get(ref, namespace=OPERATOR_NAMESPACE)["rules"]
    fewer = [rule | {"verbs": verbs} for rule in rules if (verbs := [v for v in rule["verbs"] if v != verb])]
    cluster.patch(ref, {"rules": fewer}, namespace=OPERATOR_NAMESPACE)
    try:
        yield
    finally:
        cluster.patch(ref, {"rules": rules}, namespace=OPERATOR_NAMESPACE)


def test_a_leader_that_stops_hands_over_its_lease(cluster, tmp_path):
    with replicas(cluster, tmp_path) as operators:
        first = leader(cluster, operators)
        (second,) = set(operators) - {first}
        cluster.apply(*BASICS, chain("before", ["nat"]))
        cluster.wait("sfc/before", "Ready")
        assert second.probe("/readyz") == second.probe("/healthz") == 200
        assert "default/before" not in second.log

        was = lease(cluster)
        first.stop()
        assert lease(cluster).get("holderIdentity") != was["holderIdentity"]
        cluster.apply(chain("after", ["nat"]))
        cluster.wait("sfc/after", "Ready")
        assert lease(cluster)["leaseTransitions"] == was["leaseTransitions"] + 1


def test_a_replica_that_cannot_renew_stops_writing_until_it_can(cluster, operator):
    cluster.apply(*BASICS, chain("before", ["nat"]))
    placed = cluster.wait("sfc/before", "Ready")["status"]["placement"]
    with without_the_right(cluster, "role", "update"):
        cluster.until(lambda: "lost the Lease" in operator.log, "it to stand down")
        cluster.apply(chain("during", ["nat"]))
        cluster.delete(f"deployment/{placed['functions'][0]['instance']}")
        tries = operator.log.count("cannot take the Lease")
        cluster.until(lambda: operator.log.count("cannot take the Lease") > tries + 3, "it to have had time to write")
        assert not condition(cluster.get("sfc/during"), "Placed")
        assert not cluster.items("deployments")
    cluster.wait("sfc/during", "Ready")
    cluster.until(lambda: len(cluster.items("deployments")) == 2, "the Deployment to be put back")
    assert cluster.get("sfc/before")["status"]["placement"] == placed


def test_deletions_during_a_gap_in_the_watches_are_noticed(cluster, operator):
    cluster.apply(network(LINKS), node("a-1", cpu=1), node("b-1", cpu=1), function("nat", shared=False))
    cluster.apply(chain("gone", [{"name": "nat", "sites": ["a"]}]), chain("kept", [{"name": "nat", "sites": ["b"]}]))
    for name in ("gone", "kept"):
        cluster.wait(f"sfc/{name}", "Ready")
    cluster.apply(chain("next", [{"name": "nat", "sites": ["a"]}]))
    cluster.wait("sfc/next", "Placed", "False", reason="InsufficientCompute")

    operator.process.send_signal(signal.SIGSTOP)
    try:
        cluster.restart_api_server()  # so that the news cannot reach its sockets
        cluster.delete("sfc/gone", "node/b-1")
        cluster.restart_api_server()  # so that the server no longer has the news to replay
    finally:
        operator.process.send_signal(signal.SIGCONT)
    cluster.wait("sfc/next", "Placed")
    cluster.wait("sfc/kept", "Placed", "False", reason="NoEligibleNode")


def test_a_solver_crash_or_a_bad_object_stops_nobody_else(cluster, stopped_operator):
    cluster.apply(*BASICS, network(LINKS, name="fragile", placement={"algorithm": "heu"}))
    cluster.apply(*(chain(name, ["nat"], network="fragile") for name in ("beside", "poison")))
    cluster.apply(chain("unreadable", ["nat"]), chain("elsewhere", ["nat"]))
    stopped_operator.start(program=FAULTY)

    for name, reason, words in (
        ("poison", "DeclinedByAlgorithm", "heu failed (ZeroDivisionError: the solver broke)"),
        ("unreadable", "InvalidSpec", "edgechain failed on unreadable (OverflowError: too big)"),
    ):
        assert words in condition(cluster.wait(f"sfc/{name}", "Placed", "False", reason=reason), "Placed")["message"]
    for name in ("beside", "elsewhere"):
        cluster.wait(f"sfc/{name}", "Ready")
    cluster.until(lambda: cluster.get("enet/net")["status"]["sites"][0]["freeCpu"] == "6", "only two to be booked")
    assert stopped_operator.probe("/healthz") == 200


def test_a_placement_that_the_verifier_refuses_is_not_written(cluster, stopped_operator):
    cluster.apply(*BASICS, chain("miswritten", ["nat"]), chain("sound", ["nat"]))
    stopped_operator.start(program=FAULTY)

    refused = cluster.wait("sfc/miswritten", "Placed", "False", reason="InvalidSpec")
    assert "InvalidPlanError" in condition(refused, "Placed")["message"]
    assert not {"placement", "previousPlacement"} & refused["status"].keys()
    cluster.wait("sfc/sound", "Ready")
    assert len(cluster.items("deployments")) == 1


def test_a_planner_that_hangs_fails_liveness_and_blocks_nothing_else(cluster, stopped_operator):
    operator = stopped_operator
    operator.start("--stale-after=3", program=FAULTY)
    cluster.apply(network(LINKS, placement={"algorithm": "appro", "timeLimit": "100ms"}), *BASICS[1:])
    cluster.apply(chain("endless", ["nat"]))
    cluster.until(lambda: "spinning" in operator.log, "the algorithm to start")
    renewed = lease(cluster)["renewTime"]

    cluster.apply(function("late"))
    cluster.wait("nfn/late", "Ready")
    cluster.until(lambda: "the planner has not finished a round" in operator.liveness(), "liveness to fail")
    assert operator.probe("/healthz") == 503
    cluster.until(lambda: lease(cluster)["renewTime"] != renewed, "the Lease to be renewed")
    assert "lost the Lease" not in operator.log

    process = operator.process
    operator.stop()
    assert process.returncode == 0
    assert not lease(cluster).get("holderIdentity")


def test_a_stale_watch_fails_liveness(cluster, stopped_operator):
    operator = stopped_operator
    with without_the_right(cluster, "clusterrole", "watch"):
        operator.start("--stale-after=3")
        cluster.apply(function("unheard"))
        for kind in ("pods", "networkfunctions"):  # one of our own watches, and one of Kopf's
            words = f"the watch of {kind} has been stale"
            cluster.until(lambda words=words: words in operator.liveness(), "liveness to fail")
        assert operator.probe("/healthz") == 503
    cluster.until(lambda: operator.probe("/healthz") == 200, "liveness to recover")
