"""What is read from pods and nodes: whose fault a pod is, since when a node is down, and what Ready then says."""

import math

import pytest

from edgechain.api.placement import FunctionRecord
from edgechain_operator.cache.transforms import view_node, view_pod
from edgechain_operator.health import conditions, start_failures
from edgechain_operator.kube.client import timestamp
from tests.support.builders import node, pod

READY = {"phase": "Running", "conditions": [{"type": "Ready", "status": "True"}]}
REJECTED = {"phase": "Failed", "reason": "UnexpectedAdmissionError", "message": "no healthy devices"}
CREATING = {
    "phase": "Pending",
    "containerStatuses": [{"name": "main", "state": {"waiting": {"reason": "ContainerCreating"}}}],
}
FUNCTION = FunctionRecord(name="f", instance="f-1", site="a", node="a-1", variant="cpu")


def unscheduled(message, reason="Unschedulable"):
    scheduled = {"type": "PodScheduled", "status": "False", "reason": reason, "message": message}
    return {"phase": "Pending", "conditions": [scheduled]}


def views(*statuses):
    """Made at the times 100, 101, ..."""
    manifests = [pod(f"p{n}", "a-1", labels={"edgechain.dev/instance": "f-1"}) for n in range(len(statuses))]
    for n, manifest in enumerate(manifests):
        manifest["metadata"] |= {"uid": str(n), "creationTimestamp": timestamp(100 + n)}
    return {("default", f"p{n}"): view_pod(m | {"status": statuses[n]}) for n, m in enumerate(manifests)}


@pytest.mark.parametrize(
    ("statuses", "room_since", "expected"),
    [
        pytest.param([unscheduled("no free ports")], 0, 160, id="refused by the scheduler"),
        pytest.param([unscheduled("Insufficient nvidia.com/gpu")], 500, 560, id="after a predecessor has gone"),
        pytest.param([unscheduled('persistentvolumeclaim "x" not found')], 0, None, id="a missing claim"),
        pytest.param([unscheduled("blocked", "SchedulingGated")], 0, None, id="gated"),
        pytest.param([CREATING], 0, None, id="starting"),
        pytest.param([REJECTED, REJECTED, CREATING], 0, None, id="a reboot"),
        pytest.param([REJECTED] * 3, 0, -math.inf, id="rejected again and again"),
        pytest.param([*[REJECTED] * 3, READY], 0, None, id="running at last"),
        pytest.param([{"phase": "Failed", "reason": "DeadlineExceeded"}] * 3, 0, None, id="its own fault"),
    ],
)
def test_from_when_the_node_is_at_fault(statuses, room_since, expected):
    found = start_failures.node_fault_time(views(*statuses).values(), 60, room_since)

    assert (found and found[0]) == expected


@pytest.mark.parametrize(("last", "deleted"), [(CREATING, ["p0", "p1"]), (READY, ["p0", "p1", "p2", "p3", "p4"])])
def test_only_the_failed_pods_that_are_evidence_are_kept(last, deleted):
    assert [name for _, name in start_failures.failed_pods_to_delete(views(*[REJECTED] * 5, last))] == deleted


@pytest.mark.parametrize(("overdue", "reason"), [(99, "PodsNotReady"), (100, "PodPending")])
def test_a_pod_that_stays_pending_says_what_it_waits_for(overdue, reason):
    not_ready = conditions.instance_cause("a-1", views(CREATING).values(), None, overdue)

    assert (not_ready.reason, "main is in ContainerCreating" in not_ready.message) == (reason, reason == "PodPending")


@pytest.mark.parametrize("ready", [True, False])
@pytest.mark.parametrize("tainted", [True, False])
def test_a_node_is_down_until_it_is_ready_and_its_outage_taint_is_gone(ready, tainted):
    taint = {"key": "node.kubernetes.io/not-ready", "effect": "NoExecute"}

    assert view_node(node("a-1", ready=ready, taints=[taint] * tainted)).is_down == (tainted or not ready)


GATED = conditions.instance_cause("a-1", views(unscheduled("blocked")).values(), None, 0)


@pytest.mark.parametrize(
    ("new", "old", "expected"),
    [
        ([None], [None], ("True", "PodsReady")),
        ([GATED], [None], ("True", "Moving")),
        ([GATED], [conditions.outage(5, 5)], ("False", "PodUnschedulable")),
        ([conditions.outage(5, 4)], [], ("Unknown", "NodeNotReady")),
        ([conditions.outage(5, 4), GATED], [], ("False", "PodUnschedulable")),
        ([conditions.outage(5, 5)], [], ("False", "NodeLost")),
    ],
)
def test_ready_speaks_of_whichever_placement_runs(new, old, expected):
    ready = conditions.readiness([(FUNCTION, t) for t in new], 1, leaving=[(FUNCTION, t) for t in old])

    assert (ready.status, ready.reason) == expected
    assert all(not_ready.message in ready.message for not_ready in new if not_ready)
