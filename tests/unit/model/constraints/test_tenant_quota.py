"""An EdgeNetwork caps each namespace's rate, GPUs and priority."""

import pytest

from tests.support import builders as b
from tests.support.live import Live

REQUIRED = {"mode": "Required"}
WHOSE = "of what EdgeNetwork net allows namespace default"


def limited(namespace="default", **limits):
    return b.network(b.line("a", "b"), quotas=[{"namespace": namespace, **limits}])


def test_the_rate_is_capped_and_a_deleted_chain_makes_room():
    live = Live(limited(rate="250M"), b.node("a-1"), b.function("f"), b.chain("c", ["f"]), b.chain("d", ["f"]))
    live.apply(b.chain("e", ["f"]))
    assert live.condition("e", "Placed") == ("False", "QuotaExceeded", f"the rate is 100M, and 50M is left {WHOSE}")
    assert live.apply(delete=["ServiceChain/c"]).placed == {"d", "e"}


def test_another_namespace_s_limit_does_not_apply():
    assert Live(limited("other", rate="1M"), b.node("a-1"), b.function("f"), b.chain("c", ["f"])).placed == {"c"}


def test_a_lowered_limit_stops_nothing_and_allows_moves_but_no_growth():
    live = Live(limited(), b.node("a-1", gpus=1), b.node("b-1", gpus=1), b.function("f", gpu={}))
    live.apply(b.chain("c", ["f"], gpu=REQUIRED)).apply(limited(rate="1M", gpus=1))
    assert live.apply(b.node("a-1", gpus=1, unschedulable=True)).end_moves().nodes("c") == ["b-1"]

    live.apply(b.chain("c", ["f"], rate="101M", gpu=REQUIRED))
    assert (live.condition("c", "Placed")[1], live["c"].previous.rate) == ("QuotaExceeded", 10**8)


def test_a_shared_gpu_counts_once_and_a_preferred_function_falls_back():
    live = Live(limited(gpus=1), b.node("a-1", gpus=4), b.function("f", gpu={}), b.function("g", gpu={}))
    live.apply(*(b.chain(name, ["f"], gpu=REQUIRED) for name in "cd"))
    live.apply(b.chain("needs", ["g"], gpu=REQUIRED), b.chain("prefers", ["g"], gpu={"mode": "Preferred"}))

    assert (live.placed, live.booked["gpu a-1"]) == ({"c", "d", "prefers"}, 1)
    assert live.condition("needs", "Placed")[1:] == ("QuotaExceeded", f"it needs 1 GPU, and 0 are left {WHOSE}")


@pytest.mark.parametrize("on_chain", [True, False], ids=["chain", "template"])
@pytest.mark.parametrize(("value", "reason"), [(100, "Placed"), (101, "QuotaExceeded")])
def test_the_priority_is_capped(on_chain, value, reason):
    named = {"priorityClassName": "gold"}
    function = b.function("f", template=b.template(**{} if on_chain else named))
    chain = b.chain("c", ["f"], **named if on_chain else {})
    live = Live(limited(maxPriority=100), b.node("a-1"), b.priority_class("gold", value), function, chain)
    assert live.condition("c", "Placed")[1] == reason
