"""When a node is at fault for an instance that does not start, and which failed pods are worth keeping. Pure."""

import math
from collections.abc import Collection, Mapping

from edgechain.api.conditions import ReadyReason
from edgechain.api.fields import Key
from edgechain_operator.cache.transforms import NotReadyCause, PodView

REJECTIONS = 3
"""One or two are usual after a reboot, before the device plugin has registered."""


def may_be_node_fault(pod: PodView) -> bool:
    return pod.refused_by_node or pod.lacks_sandbox


def node_fault_time(
    pods: Collection[PodView], timeout: float, room_since: float, strikes: int = 0
) -> tuple[float, NotReadyCause] | None:
    """From when the node counts as at fault, and for what. `room_since` is when the last pod in the way had gone."""
    if any(pod.ready for pod in pods):
        return None
    by_age = sorted(pods, key=lambda pod: pod.created)
    refusals = [(pod, pod.not_ready) for pod in by_age if pod.refused_by_node and pod.not_ready]
    if len(rejections := [not_ready for pod, not_ready in refusals if _has_failed(pod)]) >= REJECTIONS:
        return -math.inf, rejections[-1]
    for pod, not_ready in refusals:
        if not _has_failed(pod):
            return max(pod.created, room_since) + timeout, not_ready
    # Some kubelets say the same while they pull an image, so each further attempt on a node gets twice the time.
    stuck = (pod for pod in by_age if pod.lacks_sandbox)
    return next(((max(p.created, room_since) + timeout * 2**strikes, still_pending(p)) for p in stuck), None)


def still_pending(pod: PodView) -> NotReadyCause:
    return NotReadyCause(ReadyReason.POD_PENDING, f"its pod is still Pending: {pod.pending}")


def failed_pods_to_delete(pods: Mapping[Key, PodView]) -> list[Key]:
    """An instance's failed pods that are no longer evidence: all once one is ready, else all but the last few."""
    failed = sorted((key for key, pod in pods.items() if _has_failed(pod)), key=lambda key: (pods[key].created, key))
    return failed if any(pod.ready for pod in pods.values()) else failed[:-REJECTIONS]


def _has_failed(pod: PodView) -> bool:
    return pod.not_ready is not None and pod.not_ready.reason == ReadyReason.POD_FAILED
