"""What `explain` proposes for a waiting chain. Each remedy is applied to the manifests here, and planned afresh."""

import copy
import random
import re

import pytest

from edgechain.api.units import format_duration, parse_duration, parse_rate
from edgechain.inputs.manifests import parse
from edgechain.planning.explain import explain
from edgechain.planning.simulation.what_if import WhatIf
from tests.support.builders import chain, function, line, link, network, node, pod, priority_class, template
from tests.support.planning import Planned

AB, F, ALONE = network(line("a", "b")), function("f"), function("f", shared=False)
ABC, ON_GPU = network(line("a", "b", "c")), function("f", gpu={})
C, REQUIRED = chain("c", ["f"]), {"mode": "Required"}


def edited(manifests, changes):
    manifests = copy.deepcopy(manifests)
    for change in changes:
        if not change["field"]:
            manifests.append(change["value"])
            continue
        wanted = change["kind"], change["name"].removeprefix("default/")
        (holder,) = (m for m in manifests if (m["kind"], m["metadata"]["name"]) == wanted)
        *parents, last = re.split(r"[.\[\]]+", change["field"], maxsplit=2 if change["kind"] == "Node" else 0)
        for step in parents:
            holder = holder[int(step)] if isinstance(holder, list) else holder.setdefault(step, {})
        holder[last] = change.get("value")
    return manifests


def explained(manifests):
    given, what_if = parse(manifests), WhatIf(one_by_one=True)
    return explain(what_if, given, what_if.plan(given), ("default", "c"))


def remedies(*manifests):
    """Of the chain c, which comes after the others. Also returns the manifests of what runs, and c."""
    planned = Planned(*manifests, one_by_one=True)
    assert "c" not in planned.placed
    kept = {*planned.placed, "c"}
    running = [m for m in planned.recorded(manifests) if m["kind"] != "ServiceChain" or m["metadata"]["name"] in kept]
    explanation = explained(manifests).manifest()
    assert explanation["othersWaiting"] == len(manifests) - len(running)
    for remedy in explanation["remedies"]:
        assert Planned(*edited(running, remedy["changes"])).placed == kept, remedy
    return explanation["remedies"], running


def avoiding(name, *others, scope="Node"):
    return chain(name, ["f"], antiAffinity={"chains": list(others), "scope": scope})


UP = {"query": "up", "fromLabel": "from", "toLabel": "to"}
MEASURED = network(line("a", "b"), linkMetrics={"url": "http://prometheus.example", "up": UP})
DOWN = {"status": {"links": [{"from": "b", "to": "a", "booked": "0", "down": True}]}}
GRANT, ENTRY = {"namespace": "default", "sources": ["10.0.0.0/8"]}, {"site": "a", "router": "192.0.2.1", "vni": 1}
STEERED = network(line("a", "b"), traffic={"image": "forwarder", "entries": [ENTRY], "grants": [GRANT]})
CLAIM = [{"sources": ["10.1.0.0/16"]}]
NEW_AT_A = "add a node at a with 1 cpu free"
CASES = {
    "bandwidth": (
        [network(line("a", "b", bandwidth="250M")), node("b-1"), F, chain("x", ["f"], rate="177M"), C],
        ["lower spec.rate to 73M", "widen the link between a and b from 250M to 277M"],
    ),
    "a link crossed by two branches": (
        [
            network(line("a", "b", bandwidth="150M")),
            node("b-1"),
            F,
            chain("c", ["f", {"name": "g", "function": "f", "parallel": True}]),
        ],
        ["lower spec.rate to 75M", "widen the link between a and b from 150M to 200M"],
    ),
    "an instance's capacity": (
        [AB, node("b-1"), function("f", capacity="64.25M"), C],
        ["lower spec.rate to 64.2M", "raise spec.maxPaths to 2"],
    ),
    "too few paths": (
        [AB, node("b-1"), function("f", capacity="30M"), chain("c", ["f"], maxPaths=2)],
        ["lower spec.rate to 60M", "raise spec.maxPaths to 4"],
    ),
    "no room for a further path": (
        [AB, node("b-1", cpu=1), function("f", capacity="50M"), chain("c", ["f"], maxPaths=2)],
        ["lower spec.rate to 50M", NEW_AT_A],
    ),
    "a required standby": (
        [AB, node("b-1"), F, chain("c", ["f"], standby={"required": True})],
        ["set spec.standby.required to false", NEW_AT_A],
    ),
    "latency": (
        [ABC, node("c-1"), F, chain("c", ["f"], maxLatency="1500us")],
        ["raise spec.maxLatency to 2ms", NEW_AT_A],
    ),
    "cpu": ([AB, node("b-1", cpu=2), pod("p", "b-1", "1700m"), F, C], ["add or free 700m cpu on the node b-1"]),
    "functions that fit only one by one": (
        [AB, node("b-1", cpu=1.5), F, function("g"), chain("c", ["f", "g"])],
        ["add or free 500m cpu on the node b-1"],
    ),
    "the node that lacks least": (
        [ABC, node("b-1", cpu=0.25), node("c-1", cpu=0.75), F, C],
        ["add or free 250m cpu on the node c-1"],
    ),
    "a GPU": (
        [AB, node("b-1"), ON_GPU, chain("c", ["f"], gpu=REQUIRED)],
        ["set spec.gpu.mode to Preferred", "add 1 nvidia.com/gpu on the node b-1"],
    ),
    "a GPU of another model": (
        [
            AB,
            node("b-1", gpus=1),
            function("f", gpu={"products": ["L4"], "minMemory": "16Gi"}),
            chain("c", [{"name": "f", "gpu": REQUIRED}]),
        ],
        [
            "set spec.functions[0].gpu.mode to Preferred",
            "add a node at a with 1 cpu, 1 nvidia.com/gpu free, "
            "labelled nvidia.com/gpu.product=L4, nvidia.com/gpu.memory=16384",
        ],
    ),
    "gpu.sites": (
        [ABC, node("c-1", gpus=1), ON_GPU, chain("c", ["f"], gpu=REQUIRED | {"sites": ["b"]})],
        [
            "set spec.gpu.mode to Preferred",
            "add c to spec.gpu.sites",
            "add a node at b with 1 cpu, 1 nvidia.com/gpu free",
        ],
    ),
    "Never, with only a GPU variant": (
        [AB, node("b-1", gpus=1), function("f", gpu={}, cpu_variant=False), chain("c", ["f"], gpu={"mode": "Never"})],
        ["set spec.gpu.mode to Allowed"],
    ),
    "sites": (
        [AB, node("b-1"), F, chain("c", [{"name": "f", "sites": ["a"]}])],
        ["add b to spec.functions[0].sites", NEW_AT_A],
    ),
    "a label": (
        [AB, node("b-1"), function("f", template=template(nodeSelector={"avx": "yes"})), C],
        [f"{NEW_AT_A}, labelled avx=yes"],
    ),
    "colocate": (
        [ABC, node("b-1", cpu=1), node("c-1", cpu=1), F, function("g"), chain("c", ["f", "g"], colocate=True)],
        ["set spec.colocate to false", "add or free 1 cpu on the node b-1"],
    ),
    "anti-affinity of sites": (
        [AB, node("b-1", cpu=1), node("b-2", cpu=1), ALONE, chain("x", ["f"]), avoiding("c", "x", "y", scope="Site")],
        ["set spec.antiAffinity.scope to Node", "remove x from spec.antiAffinity.chains", NEW_AT_A],
    ),
    "anti-affinity both ways": (
        [AB, node("b-1"), F, avoiding("x", "c"), avoiding("c", "x")],
        ["remove x from spec.antiAffinity.chains, and remove c from spec.antiAffinity.chains of the chain x", NEW_AT_A],
    ),
    "a switch table": (
        [network(line("a", "b"), {"a": {"forwardingRules": 1}}), node("b-1"), F, chain("x", ["f"]), C],
        ["raise the forwardingRules of a from 1 to 2"],
    ),
    "a queue that another chain cannot bear": (
        [
            network(line("a", "b"), {"a": {"access": {"capacity": "200M"}}}),
            node("b-1"),
            F,
            chain("x", ["f"], maxLatency="2ms"),
            C,
        ],
        ["lower spec.rate to 88M", "raise the access capacity of a from 200M to 212M"],
    ),
    "a cordon": ([AB, node("b-1", unschedulable=True), F, C], ["uncordon the node b-1"]),
    "a node that is down": ([AB, node("b-1", ready=False), F, C], ["bring the node b-1 back"]),
    "a link that is down": (
        [MEASURED | DOWN, node("b-1"), F, chain("c", ["f"], egress="b")],
        ["bring the link between b and a back"],
    ),
    "no nodes at all": ([AB, F, C], [NEW_AT_A]),
    "two things at once": (
        [
            network(line("a", "b", "c", bandwidth="40M")),
            node("c-1"),
            F,
            chain("c", ["f"], egress="b", maxLatency="2ms"),
        ],
        [
            "lower spec.rate to 40M, and raise spec.maxLatency to 3ms",
            f"{NEW_AT_A}, and widen the link between a and b from 40M to 100M",
        ],
    ),
    "room for a gateway and a sidecar too": (
        [STEERED, node("b-1", cpu=1), F, chain("c", ["f"], traffic=CLAIM)],
        ["add or free 100m cpu on the node b-1"],
    ),
    "packets that a waiting chain claims": (
        [STEERED, node("b-1"), F, chain("x", ["f"], maxLatency="1us", traffic=CLAIM), chain("c", ["f"], traffic=CLAIM)],
        [],
    ),
    "no route": ([network(line("a", "b"), {"z": {}}), node("b-1"), F, chain("c", ["f"], egress="z")], []),
    "no such function": ([AB, node("b-1"), C], []),
}


@pytest.mark.parametrize("case", CASES)
def test_the_least_changes_are_named(case):
    manifests, expected = CASES[case]

    assert [remedy["summary"] for remedy in remedies(*manifests)[0]] == expected


UNPROTECTED = {
    "one node": ([AB, node("b-1"), F, chain("c", ["f"], standby={})], [NEW_AT_A]),
    "a cordon": (
        [AB, node("b-1"), node("b-2", unschedulable=True), F, chain("c", ["f"], standby={})],
        ["uncordon the node b-2"],
    ),
    "one site": (
        [AB, node("b-1"), node("b-2"), F, chain("c", [{"name": "f", "sites": ["b"]}], standby={"scope": "Site"})],
        ["set spec.standby.scope to Node"],
    ),
    "the bound": (
        [ABC, node("b-1"), node("c-1"), F, chain("c", ["f"], maxLatency="1ms", standby={})],
        ["raise spec.maxLatency to 2ms", NEW_AT_A],
    ),
    "its sites": (
        [ABC, node("b-1"), node("c-1"), F, chain("c", [{"name": "f", "sites": ["b"]}], standby={})],
        ["add c to spec.functions[0].sites", "add a node at b with 1 cpu free"],
    ),
}


@pytest.mark.parametrize("case", UNPROTECTED)
def test_an_unprotected_chain_is_told_what_would_give_it_a_standby(case):
    manifests, expected = UNPROTECTED[case]
    it, running = explained(manifests).manifest(), Planned(*manifests).recorded(manifests)

    assert (it["reason"], it["protected"]["reason"]) == ("Placed", "NoStandby")
    assert [remedy["summary"] for remedy in it["remedies"]] == expected
    for remedy in it["remedies"]:
        assert explained(edited(running, remedy["changes"])).protected.status == "True"
        assert remedy["standbys"] != [remedy["nodes"]]


def test_what_no_plan_confirms_is_not_proposed():
    picky = network(line("a", "b"), placement={"algorithm": "auto", "timeLimit": "1ns"})

    assert remedies(picky, node("b-1"), F, C)[0] == [], "the search finds room, but no plan confirms it"


def test_a_preempted_chain_is_told_what_binds_now():
    given = [network(line("a", "b"), preemption="LowerPriority"), node("b-1", cpu=1), ALONE, priority_class("p", 1), C]
    it = explained([*Planned(*given).recorded(given), chain("x", ["f"], priorityClassName="p")])

    assert (it.reason, it.constraint) == ("Preempted", "cpu")
    assert [remedy.summary for remedy in it.remedies] == ["add or free 1 cpu on the node b-1"]


def crowded(pick):
    """A small network where the last chain does not fit."""
    sites = {site: pick([{}, {"access": {"capacity": "400M"}}, {"forwardingRules": 3}]) for site in "abcd"}
    links = [link(*ends, pick(["1ms", "3ms"]), bandwidth=pick(["150M", "400M"])) for ends in ("ab", "bc", "cd", "da")]
    given = [network(links, sites), *(node(f"{site}-1", cpu=pick([1, 2, 3]), gpus=pick([0, 1])) for site in "bcd")]
    given += [function("f", capacity="300M", delay="1ms", gpu={}), function("g", shared=False)]
    for name in ("w", "x", "y", "z", "c"):
        members = pick([["f"], ["f", "g"], ["g", {"name": "f", "parallel": True}]])
        spec = {"rate": pick(["70M", "130M"]), "maxLatency": pick(["4ms", "9ms"]), "colocate": pick([False, True])}
        spec |= {"gpu": {"mode": pick(["Allowed", "Required"])}, "egress": pick([None, "c"])}
        given.append(chain(name, members, pick("ab"), **spec))
    return crowded(pick) if "c" in Planned(*given, one_by_one=True).placed else given


@pytest.mark.parametrize("seed", range(30))
def test_on_crowded_networks_remedies_work_and_a_step_less_does_not(seed):
    found, running = remedies(*crowded(random.Random(seed).choice))

    assert found
    for remedy in found:
        for change in remedy["changes"]:
            if change["field"] == "spec.rate":
                less = parse_rate(change["value"]) + 10**6
            elif change["field"] == "spec.maxLatency":
                less = format_duration(parse_duration(change["value"]) - 1000)
            else:
                continue
            others = [other for other in remedy["changes"] if other is not change]
            assert "c" not in Planned(*edited(running, [*others, change | {"value": less}]), one_by_one=True).placed


def test_where_the_networks_algorithm_would_not_use_the_room_a_remedy_includes_auto():
    first, *others = crowded(random.Random(3).choice)
    (remedy,), _ = remedies(first | {"spec": first["spec"] | {"placement": {"algorithm": "heu"}}}, *others)

    assert remedy["summary"].endswith(", and set the algorithm of the EdgeNetwork net to auto")
