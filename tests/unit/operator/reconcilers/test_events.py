"""What a change of a chain's paths is told and counted as."""

from itertools import pairwise

import pytest

from edgechain.api.chain import ServiceChainStatus
from edgechain.api.fields import Metadata
from edgechain_operator.metrics.moves import cause_of_move, failovers
from edgechain_operator.reconcilers.events import EventRecorder, events_of


def path(node, path_id=0, share=0, role="Active", rate="100M", **record):
    function = {"name": "f", "instance": f"f-{node}", "site": "a", "node": node, "variant": "cpu"}
    record |= {"pathId": path_id, "share": share, "rate": rate, "ingress": "a", "functions": [function], "routes": []}
    return {"role": role, "placement": record}


def standby(node, path_id=1, **fields):
    return path(node, path_id, role="Standby", **fields)


def status(first, *others, protected="StandbyReady"):
    reasons = {"Placed": "Placed", "Ready": "PodsReady", "LatencyMet": "NoBound", "Protected": protected}
    conditions = [
        {"type": type_, "status": str(type_ != "Protected" or reason == "StandbyReady"), "reason": reason}
        for type_, reason in reasons.items()
    ]
    fields = {"conditions": conditions, "placement": first["placement"], "otherPaths": others}
    return ServiceChainStatus.model_validate(fields)


PROTECTED = status(path("n1"), standby("n2"))
SPLIT = status(path("n1"), path("n2", 1, 1))


@pytest.mark.parametrize(
    ("old", "new", "reasons", "cause"),
    [
        (PROTECTED, status(path("n2", 1), standby("n1", 0)), ["FailedOver"], None),
        (PROTECTED, status(path("n2", 1), standby("n3", 0, moveReason="Node")), ["FailedOver", "StandbyMoved"], None),
        (PROTECTED, status(path("n2", 1), protected="NoStandby"), ["FailedOver", "NoStandby"], None),
        (PROTECTED, status(path("n1"), standby("n3", moveReason="Node")), ["StandbyMoved"], None),
        (PROTECTED, status(path("n3", moveReason="Node"), standby("n2")), ["Moved"], "node"),
        (PROTECTED, status(path("n3", 2, moveReason="Node"), standby("n2")), ["Moved"], "node"),
        (SPLIT, status(path("n1"), path("n3", 1, 1, moveReason="Link")), ["Moved"], "link"),
        (SPLIT, status(path("n1"), path("n2", 1, 1), path("n3", 2, 2)), ["PathAdded"], None),
        (SPLIT, status(path("n2", 1, 1)), ["PathRemoved"], None),
        (SPLIT, status(path("n1", rate="90M"), path("n2", 1, 1, rate="90M")), [], None),
    ],
)
def test_a_failover_is_no_move_and_each_path_is_followed(old, new, reasons, cause):
    assert [event.reason for event in events_of(old, new)] == reasons
    assert cause_of_move(old, new) == cause
    assert failovers(old, new) == reasons.count("FailedOver")


def test_a_failover_names_both_paths():
    (event,) = events_of(PROTECTED, status(path("n2", 1), standby("n1", 0)))
    assert event == ("Warning", "FailedOver", "the standby with f on n2 has taken over from f on n1")


@pytest.mark.parametrize(
    ("reasons", "told"),
    [
        ("NotPlaced StandbyNotReady StandbyReady StandbyNotReady StandbyReady", []),
        (
            "StandbyReady StandbyDown StandbyNotReady StandbyReady StandbyNotReady StandbyReady",
            ["StandbyDown", "Protected"],
        ),
        ("NoStandby StandbyReady", ["Protected"]),
    ],
)
def test_a_ready_standby_is_news_only_after_a_warning(reasons, told, caplog):
    caplog.set_level("INFO")
    recorder, chain = EventRecorder(client=None), Metadata(name="c", namespace="default", uid="1")
    statuses = [status(path("n1"), standby("n2"), protected=reason) for reason in reasons.split()]
    for old, new in pairwise(statuses):
        recorder.about_chain(chain, old, new)
    assert [line.split(": ")[1] for line in caplog.messages] == told
