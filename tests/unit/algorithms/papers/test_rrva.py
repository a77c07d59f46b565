from collections import Counter

import numpy as np
import pytest
from hypothesis import given, settings

from edgechain.algorithms.papers.rrva.rounding import shuffled
from edgechain.api.network import ObjectiveName
from tests.support.batches import using
from tests.support.brute_force import World
from tests.support.builders import chain, function, line, link, network, node
from tests.support.planning import Planned
from tests.support.strategies import tiny_batches


def policy(**parameters):
    return using("rrva", "LinkLoad", **parameters)


def bound_of(planned):
    return planned.plan.cycles[0].outcome.bound


@pytest.mark.parametrize(("parallel", "latency"), [(False, 290), (True, 225)])
def test_the_worked_examples_of_the_paper(parallel, latency):
    links = [link("a", "b", "15ms"), link("b", "c", "20ms"), link("c", "d", "25ms"), link("a", "c", "10ms")]
    delays = {"vpn": "50ms", "firewall": "40ms", "monitor": "80ms", "balancer": "60ms"}
    entries = [{"name": name, "sites": [site]} for name, site in zip(delays, "abcd", strict=True)]
    entries[2]["parallel"] = parallel
    world = (
        network(links, placement=policy()),
        *(node(f"{site}-1") for site in "abcd"),
        *(function(name, delay=delay) for name, delay in delays.items()),
    )

    assert Planned(*world, chain("x", entries, maxLatency=f"{latency}ms"))["x"].placement.latency == f"{latency}ms"
    assert not Planned(*world, chain("x", entries, maxLatency=f"{latency - 1}ms")).placed


def fork(count=1, seed=0, spec=None, **parameters):
    """From a to d by b, or more slowly but with three times the bandwidth by c."""
    links = [*line("a", "b", "d", bandwidth="1G"), *line("a", "c", "d", latency="2ms", bandwidth="3G")]
    chains = [chain(f"x{index}", ["f"], **spec or {}) for index in range(count)]
    return Planned(network(links, placement=policy(**parameters)), node("d-1"), function("f"), *chains, seed=seed)


def test_the_program_balances_links_where_the_fastest_path_would_do():
    planned = fork(8)

    assert planned.score().value == pytest.approx(0.2)
    assert bound_of(planned).limit == pytest.approx(0.2, rel=1e-3)
    assert bound_of(planned).restriction == "10 paths for each pair of sites"
    assert fork(8, paths=1).score().value == pytest.approx(0.8)


def test_a_path_is_drawn_as_often_as_its_fraction_says():
    ways = [fork(seed=seed).paths("x0")[0][1] for seed in range(40)]

    assert 4 <= Counter(ways)["b"] <= 16
    assert [fork(seed=seed).paths("x0")[0][1] for seed in range(8)] == ways[:8]


def test_each_fraction_comes_first_by_its_share_and_zero_never():
    random = np.random.default_rng(0)
    firsts = [shuffled(np.array([0.1, 0, 0.3]), random).argmin() for _ in range(4000)]

    assert np.bincount(firsts) / 4000 == pytest.approx([0.25, 0, 0.75], rel=0.08)


def test_a_path_that_is_too_slow_is_not_in_the_program():
    assert bound_of(fork(4, spec={"maxLatency": "3ms"})).limit == pytest.approx(0.4, rel=1e-3)


def test_a_batch_of_several_blocks_is_balanced_but_has_no_bound():
    planned = fork(8, block=4)

    assert len(planned.placed) == 8
    assert planned.score().value < 0.8
    assert bound_of(planned) is None


def test_refinement_brings_in_the_slower_paths_between_functions():
    def planned(refinements):
        links = [*line("a", "b", "d", bandwidth="1G"), *line("a", "c", "d", latency="2ms", bandwidth="1G")]
        entries = [{"name": "f", "sites": ["a"]}, {"name": "g", "sites": ["d"]}]
        world = network(links, placement=policy(refinements=refinements)), node("a-1"), node("d-1")
        return Planned(*world, function("f"), function("g"), *(chain(name, entries) for name in "wxyz"))

    rough, refined = planned(0), planned(5)
    assert (rough.score().value, refined.score().value) == pytest.approx((0.4, 0.2))
    assert bound_of(rough).limit <= 0.2
    assert bound_of(refined).limit == pytest.approx(0.2, rel=1e-3)


@pytest.mark.parametrize(("sites", "used"), [(1, {"b-1"}), (2, {"b-1", "c-1"})])
def test_sites_limits_a_function_to_the_nearest(sites, used):
    links = [link("a", "b", bandwidth="1G"), link("a", "c", "2ms", bandwidth="1G")]
    world = network(links, placement=policy(sites=sites)), node("b-1"), node("c-1"), function("f")
    planned = Planned(*world, chain("x", ["f"]), chain("y", ["f"]))

    assert {*planned.nodes("x"), *planned.nodes("y")} == used
    assert ("nearest sites" in bound_of(planned).restriction) == (sites == 1)


def test_a_hop_is_counted_once_however_many_ways_lead_through_it():
    entries = ["f", "g", {"name": "h", "parallel": True}]
    world = network(line("a", "b", bandwidth="1G"), placement=policy()), node("b-1"), *map(function, "fgh")

    assert bound_of(Planned(*world, chain("x", entries))).limit == pytest.approx(0.1, rel=1e-3)


def test_a_chain_that_cannot_be_placed_does_not_sink_the_others():
    world = network(line("a", "b", bandwidth="200M"), placement=policy()), node("b-1"), function("f")
    planned = Planned(*world, chain("late", ["f"], maxLatency="1us"), *(chain(name, ["f"]) for name in "xyz"))

    assert len(planned.placed - {"late"}) == len(planned.placed) == 2
    assert bound_of(planned) is None


def test_a_chain_is_placed_where_only_fractions_of_its_instances_fit():
    """The program keeps half of the chain at each site, and neither has room for all of it."""
    nodes = node("a-1", cpu=2), node("b-1", cpu=2)
    world = network(line("a", "b", bandwidth="1G"), placement=policy()), *nodes, function("f", 2), function("g", 2)

    assert sorted(Planned(*world, chain("x", ["f", "g"])).nodes("x")) == ["a-1", "b-1"]


@settings(max_examples=40)
@given(tiny_batches())
def test_no_plan_is_better_than_the_bound(manifests):
    planned = Planned(*manifests, algorithm="rrva", objective="LinkLoad")
    if bound := bound_of(planned):
        best, score = World.of(manifests).best_score(ObjectiveName.LINK_LOAD), planned.score()
        assert (best.admitted, best.preferred) == (score.admitted, score.preferred)
        assert bound.limit <= best.value + 1e-6
