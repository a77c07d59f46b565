"""The verifier catches each broken constraint: a valid plan is checked against manifests that changed under it."""

import pytest

from edgechain.api.placement import PlacementRecord
from edgechain.inputs.manifests import parse
from edgechain.model.verifier import verify
from tests.support.builders import chain, function, line, network, node, pod


def record(instance, on, route=("a", "b"), **changes):
    slot = {"name": "f", "instance": instance, "site": "b", "node": on, "variant": "cpu"}
    routes = [{"from": "ingress", "to": "f", "path": route}]
    fields = {"ingress": changes.pop("ingress", "a"), "routes": changes.pop("routes", routes)}
    return PlacementRecord.model_validate(fields | {"functions": [slot | changes]})


def net(site=None, **link):
    return network(line("a", "b", **link), {"a": site or {}, "c": {}})


def queue(capacity):
    return net({"access": {"capacity": capacity, "packetSize": 12_500}})


def faults(*changed, **records):
    """Two chains of 100M enter at `a`, and share an instance on `b-1`. `changed` replaces manifests by name."""
    manifests = [net(), node("b-1"), node("b-2"), function("f", gpu={}), chain("x", ["f"]), chain("y", ["f"]), *changed]
    latest = {(manifest["kind"], manifest["metadata"]["name"]): manifest for manifest in manifests}
    records = {"x": record("one", "b-1"), "y": record("one", "b-1")} | records
    return verify(parse(latest.values()).snapshot, {("default", name): one for name, one in records.items()})


def both(fault):
    return [f"default/x: {fault}", f"default/y: {fault}"]


OVERBOOKED = ["instance default/one is overbooked"]


@pytest.mark.parametrize(
    ("just_enough", "too_little", "expected"),
    [
        ([], [node("b-1", unschedulable=True)], both("f may not run on b-1 as cpu")),
        ([], [node("b-1", site="c")], both("b-1 is not at b")),
        ([pod("p", "b-1", 7)], [pod("p", "b-1", "7001m")], ["cpu of node b-1 is overbooked"]),
        (
            [node("b-1", resources={"pods": "1"})],
            [node("b-1", resources={"pods": "0"})],
            ["pods of node b-1 is overbooked"],
        ),
        ([function("f", capacity="200M")], [function("f", capacity=199_999_999)], OVERBOOKED),
        ([function("f", maxFlows=2)], [function("f", maxFlows=1)], OVERBOOKED),
        ([], [function("f", shared=False)], OVERBOOKED),
        ([net(bandwidth="200M")], [net(bandwidth=199_999_999)], ["link a to b is overbooked"]),
        ([net({"forwardingRules": 2})], [net({"forwardingRules": 1})], ["the forwarding table of a overflows"]),
        ([queue(200_000_001)], [queue("200M")], both("the access queue of a overflows")),
        (
            [queue("300M"), function("f", delay="3ms"), chain("x", ["f"], maxLatency="5ms")],
            [queue(299_999_999), function("f", delay="3ms"), chain("x", ["f"], maxLatency="5ms")],
            ["default/x: its latency is above maxLatency"],
        ),
        (
            [chain("x", [{"name": "f", "sites": ["b"]}])],
            [chain("x", [{"name": "f", "sites": ["a"]}])],
            ["default/x: f may not run on b-1 as cpu"],
        ),
        (
            [chain("x", ["f"], gpu={"mode": "Preferred"})],
            [chain("x", ["f"], gpu={"mode": "Required"})],
            ["default/x: f may not run on b-1 as cpu"],
        ),
        (
            [chain("x", ["f"], antiAffinity={"chains": ["absent"]})],
            [chain("x", ["f"], antiAffinity={"chains": ["y"]})],
            ["default/x: it shares a node with y"],
        ),
    ],
    ids=lambda value: value[0].removeprefix("default/") if value and isinstance(value[0], str) else "",
)
def test_a_rule_is_held_to_the_last_unit(just_enough, too_little, expected):
    assert faults(*just_enough) == []
    assert faults(*too_little) == expected


@pytest.mark.parametrize(
    ("broken", "expected"),
    [
        (record("one", "b-2"), "instance default/one has more than one network, function, variant or node"),
        (record("two", "b-1", variant="gpu"), "nvidia.com/gpu of node b-1 is overbooked"),
        (record("two", "b-9"), "default/y: f may not run on b-9 as cpu"),
        (record("one", "b-1", name="g"), "default/y: its functions are not those of the spec"),
        (record("one", "b-1", ["b"], ingress="b"), "default/y: it may not enter at b"),
        (record("one", "b-1", ["a"]), "default/y: the route from ingress to f has the wrong ends"),
        (record("one", "b-1", ["a", "c", "b"]), "default/y: there is no link from a to c"),
        (record("one", "b-1", routes=[]), "default/y: its routes are not those that its stages need"),
    ],
)
def test_a_false_record_is_caught(broken, expected):
    assert faults(y=broken) == [expected]


@pytest.mark.parametrize(("scope", "expected"), [("Node", []), ("Site", ["default/x: it shares a site with y"])])
def test_anti_affinity_has_a_scope(scope, expected):
    avoiding = chain("x", ["f"], antiAffinity={"chains": ["y"], "scope": scope})

    assert faults(avoiding, y=record("two", "b-2")) == expected


@pytest.mark.parametrize(
    ("colocate", "expected"), [(False, []), (True, ["default/y: its functions are not at one site"])]
)
def test_colocation_is_held(colocate, expected):
    spread = record("one", "b-1").manifest()
    spread["functions"].append({"name": "g", "instance": "two", "site": "a", "node": "a-1", "variant": "cpu"})
    spread["routes"].append({"from": "f", "to": "g", "path": ["b", "a"]})
    longer = chain("y", ["f", {"name": "g", "function": "f"}], colocate=colocate)

    assert faults(node("a-1"), longer, y=PlacementRecord.model_validate(spread)) == expected
