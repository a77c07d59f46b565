"""The figures of a refusal are true: a tenant who acts on them is not let down."""

import copy
import re

from hypothesis import given

from edgechain.api.conditions import Reason
from edgechain.api.units import parse_duration
from tests.support.brute_force import World
from tests.support.planning import Planned
from tests.support.strategies import problems, single_chains


def of_kind(manifests, kind):
    return [manifest for manifest in manifests if manifest["kind"] == kind]


def edited(manifests, **spec):
    """The waiting chain comes last."""
    return [*manifests[:-1], manifests[-1] | {"spec": manifests[-1]["spec"] | spec}]


def least_latency(manifests):
    world = World.of(edited(manifests, maxLatency=None))
    return min((world.plus(choice).latency(choice) for choice in world.placements(world.waiting[0])), default=None)


def idle(manifests):
    return [m for m in manifests[:-1] if m["kind"] not in ("ServiceChain", "Pod")] + manifests[-1:]


def without_room_limits(manifests):
    """The waiting chain alone, on a network whose links, tables and queues have no limit."""
    alone = copy.deepcopy(idle(manifests))
    spec = of_kind(alone, "EdgeNetwork")[0]["spec"]
    for part in spec["links"] + spec["sites"]:
        part |= {field: None for field in ("bandwidth", "forwardingRules", "access") if field in part}
    return alone


@given(problems())
def test_a_refusal_names_a_real_shortfall_and_counts_every_node_once(manifests):
    for decision in Planned(*manifests).plan.decisions.values():
        if not (refusal := decision.refusal):
            continue
        assert refusal.reason is not Reason.DECLINED_BY_ALGORITHM
        if refusal.resource == "latency":
            assert refusal.available > refusal.needed, refusal
        elif refusal.resource:
            assert 0 <= refusal.available < refusal.needed, refusal
        if refusal.ruled_out:
            assert sum(count for _, count in refusal.ruled_out) == len(of_kind(manifests, "Node")), refusal


@given(single_chains())
def test_the_best_possible_latency_can_be_had_and_no_better(manifests):
    manifests = edited(manifests, maxLatency="400us")
    refusal = Planned(*manifests)["waiting-0"].refusal
    if not refusal or refusal.reason is not Reason.LATENCY_UNREACHABLE:
        return
    now, alone = least_latency(manifests), least_latency(idle(manifests))
    if "latency is at least" in refusal.summary:
        assert now is None, refusal
    elif "best latency found" in refusal.summary:
        assert refusal.available >= alone, refusal
    else:
        assert refusal.available in (now, alone), refusal
    if "no room for the chain at any latency" in refusal.summary:
        assert now is None, refusal
    if found := re.search(r"present load it would be at least (\S+)", refusal.summary):
        assert now is None or now > parse_duration(found[1]) - 1000, refusal


@given(single_chains())
def test_a_chain_is_placed_at_its_least_latency_and_refused_a_nanosecond_below(manifests):
    if least := least_latency(manifests):
        assert Planned(*edited(manifests, maxLatency=f"{least}ns"))["waiting-0"].placement
        refusal = Planned(*edited(manifests, maxLatency=f"{least - 1}ns")).refusal("waiting-0")
        assert refusal.reason is not Reason.DECLINED_BY_ALGORITHM
        assert "maxLatency" in refusal.message


@given(single_chains())
def test_a_reason_that_waiting_cannot_cure_holds_on_an_idle_network_too(manifests):
    refusal = Planned(*manifests)["waiting-0"].refusal
    if refusal and refusal.reason in (Reason.NO_ROUTE, Reason.NO_ELIGIBLE_NODE):
        world = World.of(edited(without_room_limits(manifests), maxLatency=None))
        assert world.most_preferred(world.waiting[0]) is None, refusal


@given(single_chains())
def test_the_reason_is_a_rule_that_the_problem_has(manifests):
    refusal = Planned(*manifests)["waiting-0"].refusal
    field = {
        Reason.LATENCY_UNREACHABLE: "maxLatency",
        Reason.INSUFFICIENT_GPU: "gpu",
        Reason.INSUFFICIENT_BANDWIDTH: "bandwidth",
        Reason.FORWARDING_TABLE_FULL: "forwardingRules",
        Reason.ACCESS_CONGESTED: "access",
        Reason.ANTI_AFFINITY: "antiAffinity",
    }.get(refusal and refusal.reason)
    if field:
        assert repr(field) in repr(manifests[-1] if field == "maxLatency" else manifests), refusal
    if refusal and "maxLatency" not in manifests[-1]["spec"]:
        assert "maxLatency is" not in refusal.message
