"""When a node is at fault for an instance that does not start, and which failed pods are worth keeping. Pure."""

import math
from collections.abc import Collection, Mapping

from edgechain.api.conditions import ReadyReason
from edgechain.api.fields import Key
from edgechain_operator.cache.transforms import PodView, Trouble

REJECTIONS = 3
"""One or two are usual after a reboot, before the device plugin has registered."""


def fault(pods: Collection[PodView], timeout: float, room_since: float) -> tuple[float, Trouble] | None:
    """From when the node counts as at fault, and for what. `room_since` is when the last pod in the way had gone."""
    if any(pod.ready for pod in pods):
        return None
    by_age = sorted(pods, key=lambda pod: pod.created)
    refusals = [(pod, pod.trouble) for pod in by_age if pod.refused_by_node and pod.trouble]
    if len(rejections := [trouble for pod, trouble in refusals if _has_failed(pod)]) >= REJECTIONS:
        return -math.inf, rejections[-1]
    waiting = ((max(pod.created, room_since) + timeout, trouble) for pod, trouble in refusals if not _has_failed(pod))
    return next(waiting, None)


def surplus(pods: Mapping[Key, PodView]) -> list[Key]:
    """An instance's failed pods that are no longer evidence: all once one is ready, else all but the last few."""
    failed = sorted((key for key, pod in pods.items() if _has_failed(pod)), key=lambda key: (pods[key].created, key))
    return failed if any(pod.ready for pod in pods.values()) else failed[:-REJECTIONS]


def _has_failed(pod: PodView) -> bool:
    return pod.trouble is not None and pod.trouble.reason == ReadyReason.POD_FAILED
