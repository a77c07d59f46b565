"""Conditions that take a cluster to know, and how a new set of them follows the stored one. Pure functions."""

from collections.abc import Iterable, Sequence
from typing import Literal

from edgechain.api.conditions import READY, UP_TO_DATE, Condition, ReadyReason, Reason, RolloutReason
from edgechain.api.fields import Resource
from edgechain.api.placement import FunctionRecord
from edgechain.model.cluster.snapshot import Invalid
from edgechain.planning.disruption.rollout import Progress
from edgechain_operator.cache.transforms import NotReadyCause, PodView
from edgechain_operator.health.start_failures import still_pending
from edgechain_operator.kube.client import timestamp

_LONGEST_MESSAGE = 2000
_STARTING = NotReadyCause(ReadyReason.PODS_NOT_READY, "its pod is not ready")

NotReadyCauses = Sequence[tuple[FunctionRecord, NotReadyCause | None]]


def valid_condition(source: Resource | Invalid) -> Condition:
    """Ready, for a network or a function: whether it passed the checks that the API server cannot make."""
    generation = source.metadata.generation
    if isinstance(source, Invalid):
        reason, message = Reason.INVALID_SPEC.value, source.problem
        return Condition(type=READY, status="False", reason=reason, message=message, observed_generation=generation)
    return Condition(
        type=READY, status="True", reason="Valid", message="chains can use it", observed_generation=generation
    )


def outage(grace_ends: float, now: float) -> NotReadyCause:
    """Of an instance whose node is not Ready."""
    if now < grace_ends:
        waiting = f"the node is not Ready, and the pod may still run; it is given up at {timestamp(grace_ends)}"
        return NotReadyCause(ReadyReason.NODE_NOT_READY, waiting)
    return NotReadyCause(ReadyReason.NODE_LOST, "the node has been not Ready for longer than nodeGracePeriod")


def instance_cause(
    node: str, pods: Iterable[PodView], refusal: NotReadyCause | None, overdue: float
) -> NotReadyCause | None:
    """None if a pod of the instance is ready on its node. `refusal` is why it may have none.

    A pod that was made by the time `overdue` should no longer be Pending.
    """
    causes = [refusal] if refusal else []
    for pod in pods:
        if pod.ready and pod.load and pod.load.node == node:
            return None
        if pod.not_ready:
            causes.append(pod.not_ready)
        elif pod.pending and pod.created <= overdue:
            causes.append(still_pending(pod))
    # Failed pods are history once a successor has something to say.
    return min(causes, key=lambda t: (t.reason is ReadyReason.POD_FAILED, t.message), default=_STARTING)


def readiness(
    running: NotReadyCauses, generation: int, leaving: NotReadyCauses = (), obstacle: NotReadyCause | None = None
) -> Condition:
    """Ready, for a chain, from the state of each of its functions, and of those of a placement that it is leaving.

    `obstacle` is what keeps its packets from being steered.
    """
    status, reason, message = _state(running)
    if obstacle and status == "True":
        status, reason, message = "False", obstacle.reason, obstacle.message
    if leaving and not any(not_ready for _, not_ready in leaving) and status != "True":
        waiting = "the new one is ready" if reason is _STARTING.reason else f"this is resolved: {message}"
        reason = ReadyReason.MOVING
        status, message = "True", f"the previous placement runs until {waiting}"
    return Condition(type=READY, status=status, reason=reason.value, message=message, observed_generation=generation)


def worst(shares: Sequence[Condition], generation: int) -> Condition:
    """Ready, for a chain, from that of each of its shares."""
    if not shares:
        return readiness([], generation)
    return min(shares, key=lambda c: (["False", "Unknown", "True"].index(c.status), c.reason == ReadyReason.PODS_READY))


def _state(causes: NotReadyCauses) -> tuple[Literal["True", "False", "Unknown"], ReadyReason, str]:
    if not causes:
        return "False", ReadyReason.NOT_PLACED, "the chain is not placed"
    named = [(function, not_ready) for function, not_ready in causes if not_ready and not_ready != _STARTING]
    message = "; ".join(f"{f.name} ({f.instance} on {f.node}): {not_ready.message}" for f, not_ready in named)
    if certain := [not_ready for _, not_ready in named if not_ready.reason is not ReadyReason.NODE_NOT_READY]:
        return "False", certain[0].reason, message
    if any(not_ready == _STARTING for _, not_ready in causes):
        # It names none of them, so that a chain's start is one write and not one for each pod.
        return "False", _STARTING.reason, "not all its pods are ready yet"
    if named:
        return "Unknown", ReadyReason.NODE_NOT_READY, message
    return "True", ReadyReason.PODS_READY, "all its pods are ready"


def up_to_date(progress: Progress | None, starting: NotReadyCauses, generation: int) -> Condition:
    """UpToDate, for a function, from the state of the successors that its rollout waits for."""
    status: Literal["True", "False"] = "True"
    reason, message = RolloutReason.UP_TO_DATE, "no instance has to be replaced"
    if progress:
        status, reason = "False", RolloutReason.ROLLING_OUT
        message = f"{progress.updated} of {progress.instances} instances are up to date"
        if failing := [
            f"{f.instance} on {f.node}: {cause.message}" for f, cause in starting if cause and cause != _STARTING
        ]:
            reason, message = RolloutReason.ROLLOUT_HALTED, f"{message}; the rest wait for {failing[0]}"
        elif progress.obstacle:
            reason, message = RolloutReason.ROLLOUT_BLOCKED, f"{message}; {progress.obstacle}"
    return Condition(
        type=UP_TO_DATE, status=status, reason=reason.value, message=message, observed_generation=generation
    )


def merge_conditions(stored: Sequence[Condition], new: Iterable[Condition], now: str) -> tuple[Condition, ...]:
    """The new conditions with their times of transition, and then any that other controllers have added."""
    before = {condition.type: condition for condition in stored}
    merged = []
    for condition in new:
        old = before.pop(condition.type, None)
        since = old.last_transition_time if old and old.status == condition.status else None
        changes = {"last_transition_time": since or now, "message": condition.message[:_LONGEST_MESSAGE]}
        merged.append(condition.model_copy(update=changes))
    return (*merged, *before.values())
