"""Each reason for refusing a chain, with the whole message as its owner reads it."""

from dataclasses import replace

import pytest

from edgechain.algorithms.interface import Deadline, Outcome
from edgechain.api.conditions import Reason
from edgechain.inputs.manifests import parse
from edgechain.planning.planner import Planner
from tests.support.builders import chain, function, line, link, network, node, pod, template
from tests.support.planning import Planned

M, MS = 10**6, 10**6
AB = network(line("a", "b"))
F = function("f")
BASE = (AB, node("a-1"), F)
ON_GPU = {"mode": "Required"}
QUEUE = {"access": {"capacity": "500M", "packetSize": 25_000}}  # 0.5ms at 100M, 1ms at 300M, 2ms at 400M


def refused(manifests, reason, message, figures=(None, None, None), *, id):
    """The chain `c` is refused; `figures` are the resource, what is needed and what is available."""
    return pytest.param(manifests, reason, message, figures, id=id)


CASES = [
    refused(
        [*BASE, chain("c", ["f"], network="nett")],
        "NetworkNotFound",
        "there is no EdgeNetwork nett; did you mean net?",
        id="network misspelt",
    ),
    refused(
        [AB, function("firewall", namespace="other"), chain("c", ["firewall"])],
        "FunctionNotFound",
        "there is no NetworkFunction firewall in namespace default",
        id="function in another namespace",
    ),
    refused(
        [*BASE, chain("c", ["f"], priorityClassName="gold")],
        "InvalidSpec",
        "spec.priorityClassName: there is no PriorityClass gold",
        id="priority class",
    ),
    refused(
        [AB, function("f", gpu={}, cpu_variant=False), chain("c", ["f"], gpu={"mode": "Never"})],
        "InvalidSpec",
        "gpu.mode is Never for f, but f has only a gpu variant",
        id="no variant left",
    ),
    *(
        refused([*BASE, chain("c", **spec)], "UnknownSite", f"{field}: EdgeNetwork net has no site x", id=field)
        for field, spec in {
            "spec.ingress": {"functions": ["f"], "ingress": ["a", "x"]},
            "spec.egress": {"functions": ["f"], "egress": "x"},
            "spec.gpu.sites": {"functions": ["f"], "gpu": {"sites": ["x"]}},
            "sites of f": {"functions": [{"name": "f", "sites": ["x"]}]},
        }.items()
    ),
    refused(
        [AB, F, chain("c", ["f"])],
        "NoEligibleNode",
        "there are no Nodes at all",
        ("nodes", 1, 0),
        id="no nodes",
    ),
    refused(
        [
            AB,
            node("a-1", ready=False),
            node("a-2", ready=False, unschedulable=True),
            node("a-3", unschedulable=True),
            node("a-4"),
            node("a-5", labels={"avx": "true"}, taints=[{"key": "infra", "effect": "NoSchedule"}]),
            node("b-1", labels={"avx": "true"}),
            node("x-1"),
            function("f", template=template(nodeSelector={"avx": "true"})),
            chain("c", [{"name": "f", "sites": ["a"]}]),
        ],
        "NoEligibleNode",
        "no node may run f; nodes ruled out: 2 not Ready, 1 cordoned, 1 without the label avx=true, "
        "1 with the untolerated taint infra, 1 outside the network, 1 outside the sites allowed",
        ("nodes", 1, 0),
        id="each node under its first cause",
    ),
    refused(
        [
            AB,
            node("a-1", gpus=1, labels={"nvidia.com/gpu.product": "T4"}),
            node("a-2", gpus=1, labels={"nvidia.com/gpu.product": "L4", "nvidia.com/gpu.memory": "16383"}),
            function("f", gpu={"products": ["L4"], "minMemory": "16Gi"}),
            chain("c", ["f"], gpu=ON_GPU),
        ],
        "NoEligibleNode",
        "no node may run f (gpu variant); nodes ruled out: 1 without a GPU of the model L4, "
        "1 without a GPU of 16Gi or more",
        ("nodes", 1, 0),
        id="wrong GPUs",
    ),
    refused(
        [
            *BASE,
            node("b-1"),
            chain("c", [{"name": "f", "sites": ["a"]}, {"name": "g", "function": "f", "sites": ["b"]}], colocate=True),
        ],
        "NoEligibleNode",
        "colocate is set, and no one site can run all functions: f can run at a; g can run at b",
        ("nodes", 1, 0),
        id="no common site",
    ),
    refused(
        [network(line("a", "b"), {"x": {}}), node("a-1"), F, chain("c", ["f"], egress="x")],
        "NoRoute",
        "no links lead from a to x",
        id="egress cut off",
    ),
    refused(
        [network(line("a", "b"), {"x": {}}), node("x-1"), F, chain("c", ["f"])],
        "NoRoute",
        "no links lead from a to x, where f can run",
        id="nodes cut off",
    ),
    refused(
        [
            network(line("a", "b", "c", latency="15ms")),
            node("b-1"),
            function("f", delay="1ms"),
            chain("c", ["f"], egress="c", maxLatency="25ms"),
        ],
        "LatencyUnreachable",
        "best possible latency is 31ms by a, b, c; maxLatency is 25ms",
        ("latency", 25 * MS, 31 * MS),
        id="too far",
    ),
    refused(
        [AB, node("a-1"), function("f", delay="5000001ns"), chain("c", ["f"], maxLatency="5ms")],
        "LatencyUnreachable",
        "best possible latency is 5.001ms by a; maxLatency is 5ms",
        ("latency", 5 * MS, 5 * MS + 1),
        id="too far by a hair",
    ),
    refused(
        [
            AB,
            node("a-1"),
            node("b-1"),
            pod("p", "a-1", 8),
            function("f", delay="2ms"),
            chain("c", ["f"], maxLatency="1ms"),
        ],
        "LatencyUnreachable",
        "best possible latency is 2ms by a; maxLatency is 1ms; under the present load it would be at least 3ms",
        ("latency", 1 * MS, 2 * MS),
        id="too far, and further under load",
    ),
    refused(
        [AB, node("a-1"), pod("p", "a-1", 8), function("f", delay="2ms"), chain("c", ["f"], maxLatency="1ms")],
        "LatencyUnreachable",
        "best possible latency is 2ms by a; maxLatency is 1ms; at present "
        "there is no room for the chain at any latency",
        ("latency", 1 * MS, 2 * MS),
        id="too far, and full",
    ),
    refused(
        [*BASE, node("b-1"), pod("p", "a-1", "7500m"), pod("q", "b-1", "7750m"), chain("c", ["f"])],
        "InsufficientCompute",
        "f needs 1 cpu, and the most free on an eligible node is 500m; nodes ruled out: 2 short of cpu",
        ("cpu", 1000, 500),
        id="cpu",
    ),
    refused(
        [AB, node("a-1", resources={"pods": "1"}), pod("p", "a-1"), F, chain("c", ["f"])],
        "InsufficientCompute",
        "f needs a pod slot, and the most free on an eligible node is 0; nodes ruled out: 1 short of pods",
        ("pods", 1, 0),
        id="pods",
    ),
    refused(
        [
            network(line("a", "b"), placement={"loadFactor": 0.9}),
            node("a-1"),
            function("f", capacity="100M"),
            chain("c", ["f"]),
        ],
        "InsufficientCompute",
        "the rate is 100M, and one instance of f carries 90M at loadFactor 0.9; maxPaths: 2 would let it be split",
        ("capacity", 100 * M, 90 * M),
        id="more than an instance carries",
    ),
    refused(
        [AB, node("a-1", cpu=1), function("f", capacity="150M"), chain("first", ["f"]), chain("c", ["f"])],
        "InsufficientCompute",
        "f needs 1 cpu, and the most free on an eligible node is 0; its running instances have at most 50M to spare "
        "for a rate of 100M; nodes ruled out: 1 short of cpu",
        ("cpu", 1000, 0),
        id="running instance nearly full",
    ),
    refused(
        [*BASE, node("b-1"), pod("p", "a-1", 8), chain("c", ["f"], maxLatency="500us")],
        "InsufficientCompute",
        "f needs 1 cpu, and the most free on a node at a is 0; the best other way takes 1ms, and maxLatency is 500us; "
        "nodes ruled out: 1 out of reach, 1 short of cpu",
        ("cpu", 1000, 0),
        id="room only far away",
    ),
    refused(
        [
            AB,
            node("a-1", cpu=3),
            node("b-1"),
            function("f", 2),
            function("g", 2),
            chain("c", ["f", "g"], maxLatency="500us"),
        ],
        "InsufficientCompute",
        "the functions fit one by one but not together: at a, g needs 2 cpu, and the functions before it leave 1; "
        "the best way with room takes 1ms, and maxLatency is 500us",
        ("cpu", 2000, 1000),
        id="not together",
    ),
    refused(
        [
            AB,
            node("a-1", cpu=3, resources={"pods": "1"}),
            node("a-2", cpu=2),
            function("f", 2),
            function("g", 2),
            function("h", 1),
            chain("c", ["f", "g", "h"]),
        ],
        "InsufficientCompute",
        "the functions fit one by one but not together: at a, h needs a pod slot, and the functions before it leave 0",
        ("pods", 1, 0),
        id="not together, each node short of something else",
    ),
    refused(
        [AB, node("a-1", gpus=1), node("b-1"), function("f", gpu={"maxFlows": 1})]
        + [chain(name, ["f"], gpu=ON_GPU) for name in ("first", "c")],
        "InsufficientGPU",
        "f (gpu variant) needs 1 nvidia.com/gpu, and the most free on an eligible node is 0; "
        "nodes ruled out: 2 short of nvidia.com/gpu",
        ("nvidia.com/gpu", 1, 0),
        id="GPU taken",
    ),
    refused(
        [AB, node("a-1", cpu=1), function("f", 2, gpu={}), chain("c", ["f"])],
        "InsufficientCompute",
        "f (gpu variant) needs 1 nvidia.com/gpu, and the most free on an eligible node is 0; "
        "f (cpu variant) needs 2 cpu, and the most free on an eligible node is 1; nodes ruled out: 1 short of cpu",
        ("cpu", 2000, 1000),
        id="neither variant",
    ),
    refused(
        [
            network([link("a", "b", bandwidth="40M"), link("a", "c", bandwidth="1G"), link("c", "b", bandwidth="70M")]),
            node("b-1"),
            F,
            chain("c", ["f"]),
        ],
        "InsufficientBandwidth",
        "the rate is 100M, and the widest way has 70M free, on the link from c to b",
        ("bandwidth", 100 * M, 70 * M),
        id="widest way",
    ),
    refused(
        [
            network([link("a", "b", bandwidth="40M"), *line("a", "c", "b")]),
            node("b-1"),
            F,
            chain("c", ["f"], maxLatency="1ms"),
        ],
        "InsufficientBandwidth",
        "the rate is 100M, and the widest way within maxLatency has 40M free, on the link from a to b; "
        "the best other way takes 2ms, and maxLatency is 1ms",
        ("bandwidth", 100 * M, 40 * M),
        id="wide way too slow",
    ),
    refused(
        [
            network(line("a", "b", bandwidth="150M")),
            node("b-1"),
            F,
            chain("c", ["f", {"name": "g", "function": "f", "parallel": True}]),
        ],
        "InsufficientBandwidth",
        "2 of its routes cross the link from a to b, which needs 200M; 150M is free",
        ("bandwidth", 200 * M, 150 * M),
        id="crosses twice",
    ),
    refused(
        [
            network(line("a", "b", "c"), {"b": {"forwardingRules": 1}}),
            node("c-1"),
            F,
            chain("first", ["f"]),
            chain("c", ["f"]),
        ],
        "ForwardingTableFull",
        "the chain needs a forwarding rule at b, where 1 of 1 are taken; there is no other way",
        ("forwardingRules", 1, 0),
        id="table on the way",
    ),
    refused(
        [network([], {"a": QUEUE}), node("a-1"), F, chain("first", ["f"], rate="400M"), chain("c", ["f"])],
        "AccessCongested",
        "the access of a carries 400M of 500M, and must stay below that; the rate is 100M",
        ("access", 100 * M, 100 * M - 1),
        id="access full",
    ),
    refused(
        [network([], {"a": QUEUE}), node("a-1"), F, chain("first", ["f"]), chain("c", ["f"], rate="1G")],
        "AccessCongested",
        "the access of a carries 100M of 500M, and must stay below that; the rate is 1G",
        ("access", 1000 * M, 400 * M - 1),
        id="access too small",
    ),
    refused(
        [
            network([], {"a": QUEUE}),
            node("a-1"),
            F,
            chain("first", ["f"], maxLatency="1ms"),
            chain("c", ["f"], rate="300M"),
        ],
        "AccessCongested",
        "the access of a carries 100M of 500M, and more than 200M on top would push a chain that enters there past "
        "its maxLatency; the rate is 300M",
        ("access", 300 * M, 200 * M),
        id="would hurt an earlier chain",
    ),
    refused(
        [
            network([], {"a": QUEUE}),
            node("a-1"),
            F,
            chain("first", ["f"], rate="300M"),
            chain("c", ["f"], maxLatency="1ms"),
        ],
        "AccessCongested",
        "the access of a carries 300M of 500M, so this chain would queue there for 2ms; the best way takes 2ms, "
        "and maxLatency is 1ms",
        ("latency", 1 * MS, 2 * MS),
        id="queue too long",
    ),
    refused(
        [
            network([], {"a": QUEUE, "island": QUEUE}),
            node("a-1"),
            F,
            chain("first", ["f"], rate="400M"),
            chain("c", ["f"], ingress=["a", "island"]),
        ],
        "AccessCongested",
        "the access of a carries 400M of 500M, and must stay below that; the rate is 100M; there is no other way",
        ("access", 100 * M, 100 * M - 1),
        id="the ingress with room leads nowhere",
    ),
    refused(
        [*BASE, node("a-2"), chain("first", ["f"], antiAffinity={"chains": ["c"], "scope": "Site"}), chain("c", ["f"])],
        "AntiAffinity",
        "f would run at a, but must keep away from first; there is no other way; nodes ruled out: 2 by anti-affinity",
        ("nodes", 1, 0),
        id="avoided by another",
    ),
]


@pytest.mark.parametrize(("manifests", "reason", "message", "figures"), CASES)
def test_refusal(manifests, reason, message, figures):
    refusal = Planned(*manifests, one_by_one=True).refusal("c")

    assert (refusal.reason, refusal.message) == (reason, message)
    assert (refusal.resource, refusal.needed, refusal.available) == figures


def test_a_chain_that_fits_and_is_left_out_is_put_down_to_the_algorithm():
    planner = Planner(parse([*BASE, chain("c", ["f"])]).snapshot)
    planner.policies["net"] = replace(planner.policies["net"], algorithm="lazy", place=lambda problem: Outcome())
    planner.run()

    refusal = planner.decisions["default", "c"].refusal
    assert refusal.reason is Reason.DECLINED_BY_ALGORITHM
    assert refusal.message == "there is room for the chain, but lazy did not use it"


def test_a_chain_that_there_was_no_time_for_says_so():
    planner = Planner(parse([*BASE, chain("c", ["f"])]).snapshot)
    planner.run(Deadline(0))

    refusal = planner.decisions["default", "c"].refusal
    assert refusal.reason is Reason.DECLINED_BY_ALGORITHM
    assert refusal.message == "the time limit of 10s ended before auto came to this chain"
