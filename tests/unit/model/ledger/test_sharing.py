"""What chains share and what they do not: instances, links, tables, and nodes across networks."""

import re

import pytest

from edgechain.planning.network_status import link_usage, site_usage
from tests.support.builders import chain, function, line, network, node, pod
from tests.support.planning import Planned

AB, F = network(line("a", "b")), function("f")
OTHER = network(line("a", "b"), name="other")


def test_an_instance_is_shared_within_a_namespace_and_never_across():
    functions = [F, function("f", namespace="video")]
    planned = Planned(
        AB, node("a-1"), *functions, chain("x", ["f"]), chain("y", ["f"]), chain("x", ["f"], namespace="video")
    )

    assert planned.instances("x") == planned.instances("y")
    assert len(list(planned.ledger.instances)) == 2


def test_a_function_used_twice_counts_twice_on_its_instance():
    twice = chain("c", ["f", {"name": "again", "function": "f"}])

    assert len(set(Planned(AB, node("a-1"), function("f", capacity="200M"), twice).instances("c"))) == 1
    assert len(set(Planned(AB, node("a-1"), function("f", capacity="199M"), twice).instances("c"))) == 2


def test_each_direction_of_a_link_has_the_whole_bandwidth_and_a_chain_takes_one_rule_a_site():
    tight = network(line("a", "b", bandwidth="100M"), {"a": {"forwardingRules": 1}, "b": {"forwardingRules": 1}})

    assert Planned(tight, node("b-1"), F, chain("c", ["f"], egress="a")).paths("c") == [["a", "b"], ["b", "a"]]


def test_the_first_site_that_matches_a_node_has_it():
    pooled = {"nodeSelector": {"pool": "p"}}
    for sites, expected in (({"pool": pooled, "a": {}}, "pool"), ({"a": {}, "pool": pooled}, "a")):
        planned = Planned(network([], sites), node("a-1", labels={"pool": "p"}), F, chain("c", ["f"], ingress=sites))
        assert planned["c"].placement.functions[0].site == expected


def test_two_networks_book_a_node_once_and_share_no_instance():
    chains = [chain("x", ["f"]), chain("y", ["f"], network="other")]

    roomy = Planned(AB, OTHER, node("a-1", cpu=2), F, *chains)
    assert roomy.instances("x") != roomy.instances("y")
    assert Planned(AB, OTHER, node("a-1", cpu=1), F, *chains).refusal("y").reason == "InsufficientCompute"


@pytest.mark.parametrize(("scope", "expected"), [("Node", "a-2"), ("Site", "b-1")])
def test_anti_affinity_holds_across_networks(scope, expected):
    chains = [chain("x", ["f"], antiAffinity={"chains": ["y"], "scope": scope}), chain("y", ["f"], network="other")]

    assert Planned(AB, OTHER, node("a-1"), node("a-2"), node("b-1"), F, *chains).nodes("y") == [expected]


def test_anti_affinity_stays_within_its_namespace():
    chains = [chain("x", ["f"], antiAffinity={"chains": ["y"]}), chain("y", ["f"], namespace="video")]

    assert Planned(AB, node("a-1"), F, function("f", namespace="video"), *chains).placed == {"x", "y"}


@pytest.mark.parametrize("name", ["ids", "5g-upf", "ids.v2", "x" * 37 + ".y", "x" * 253])
def test_instances_have_distinct_names_that_suit_a_service(name):
    entries = [{"name": entry, "function": name} for entry in ("one", "two")]
    planned = Planned(AB, node("a-1"), function(name, shared=False), chain("x", entries), chain("y", entries))

    names = {*planned.instances("x"), *planned.instances("y")}
    assert len(names) == 4
    assert all(re.fullmatch(r"[a-z][-a-z0-9]{0,44}[a-z0-9]", instance) for instance in names)


def test_usage_shows_what_usable_nodes_have_left_and_the_busier_direction_of_a_link():
    nodes = [node("b-1", gpus=2), node("b-2", gpus=1, unschedulable=True), pod("p", "b-1", "500m")]
    chains = [chain("c", ["f"], gpu={"mode": "Required"})]
    planned = Planned(network(line("b", "a", bandwidth="300M")), *nodes, function("f", gpu={}), *chains)
    net = planned.plan.planner.resolver.networks["net"]

    assert [site.manifest() for site in site_usage(planned.ledger, net)] == [
        {"name": "b", "nodes": 2, "freeCpu": "6500m", "freeGpus": 1},
        {"name": "a", "nodes": 0, "freeCpu": "0", "freeGpus": 0},
    ]
    assert [link.manifest() for link in link_usage(planned.ledger, net)] == [
        {"from": "b", "to": "a", "booked": "100M", "bookedPercent": 34}
    ]
