import math
from itertools import combinations, product

import numpy as np
import pytest

from edgechain.algorithms.papers import load_factor
from edgechain.algorithms.papers.load_factor.packing import Assignment, knapsack
from edgechain.algorithms.registry import configure
from tests.support import builders as b
from tests.support.planning import Planned


def plan(links, *manifests, sites=None, load_factor=1, **parameters):
    policy = {"algorithm": "load-factor", "loadFactor": load_factor, "parameters": parameters}
    return Planned(b.network(links, sites, placement=policy), *manifests)


def requests(*sites_and_rates, function="f"):
    return [
        b.chain(f"{function}{index}", [function], site, f"{rate}M")
        for index, (site, rate) in enumerate(sites_and_rates)
    ]


def subsets(items):
    return (list(subset) for size in range(len(items) + 1) for subset in combinations(items, size))


@pytest.mark.parametrize("seed", range(4))
def test_the_knapsack_equals_brute_force(seed):
    random = np.random.default_rng(seed)
    for _ in range(60):
        sizes, room, slots = random.integers(1, 9, 8), int(random.integers(25)), int(random.choice([1, 2, 3, 99]))
        profits = [random.uniform(-0.2, 1, 8), sizes + random.integers(0, 2, 8), 1 / sizes, np.ones(8)][seed] * 1.0
        taken = knapsack(profits, sizes, room, slots)

        fitting = (subset for subset in subsets(range(8)) if sizes[subset].sum() <= room and len(subset) <= slots)
        assert profits[taken].sum() == pytest.approx(max(profits[subset].sum() for subset in fitting))
        assert sizes[taken].sum() <= room
        assert len(set(taken)) == len(taken) <= slots


def test_a_knapsack_too_hard_to_finish_is_still_nearly_full():
    sizes = 2 * np.random.default_rng(0).integers(10**6, 10**7, 3000)
    room = 10**9 + 1

    assert 0.999 * room < sizes[knapsack(sizes * 1.0, sizes, room, 10**6)].sum() <= room


def test_the_generalized_assignment_earns_at_least_half_of_brute_force():
    random = np.random.default_rng(0)
    for _ in range(40):
        profits, sizes, rooms = random.uniform(0, 1, (3, 5)), random.integers(1, 6, 5), random.integers(2, 9, 3)
        assignment = Assignment()
        for row, room in zip(profits, rooms, strict=True):
            assignment = assignment.with_bin(row, sizes, int(room), 99)

        masks = (np.array(bins) == np.arange(3)[:, None] for bins in product(range(4), repeat=5))
        best = max(profits[mask].sum() for mask in masks if (mask @ sizes <= rooms).all())
        earned = sum(row[items].sum() for row, items in zip(profits, assignment.bins, strict=True))
        assert best / 2 <= earned <= best + 1e-9
        assert all(sizes[items].sum() <= room for items, room in zip(assignment.bins, rooms, strict=True))
        assert np.bincount(np.concatenate(assignment.bins), minlength=1).max() <= 1


def test_a_later_bin_takes_only_the_items_that_gain_by_moving():
    sizes = np.ones(3, dtype=int)
    assignment = Assignment().with_bin(np.array([5.0, 4, 1]), sizes, 2, 9).with_bin(np.array([4.0, 6, 1]), sizes, 3, 9)

    assert [sorted(items) for items in assignment.bins] == [[0], [1, 2]]


@pytest.mark.parametrize("seed", range(6))
def test_it_decides_as_a_literal_algorithm_3_does(seed):
    """With one instance to a site, and rates at which an instance that has been filled takes no more."""
    random, sites = np.random.default_rng(seed), "abc"
    along = dict(zip(sites, random.uniform(0.01, 0.1, 3).cumsum().tolist(), strict=True))
    start, use = (dict(zip(sites, random.uniform(0.5, 2, 3).tolist(), strict=True)) for _ in range(2))
    wanted = {
        f: [(str(random.choice(list(sites))), random.integers(2000, 6000) / 1000) for _ in range(8)] for f in "fg"
    }

    def cost(request, site):
        _, ingress, rate = request
        return rate * (0.05 * use[site] + abs(along[site] - along[ingress]))

    def fill(function, site):
        fitting = (subset for subset in subsets(waiting[function]) if sum(rate for *_, rate in subset) <= 11)
        served = max(fitting, key=lambda subset: sum(1 / cost(request, site) for request in subset))
        return len(served) / (start[site] + sum(cost(request, site) for request in served)), function, site, served

    waiting = {f: [(f"{f}{index}", *request) for index, request in enumerate(wanted[f])] for f in wanted}
    vacant, expected = list(sites), {}
    while vacant:
        _, function, site, served = max(fill(function, site) for function in wanted for site in vacant)
        vacant.remove(site)
        waiting[function] = [request for request in waiting[function] if request not in served]
        expected |= {name: [f"{site}-1"] for name, *_ in served}

    planned = plan(
        [b.link(u, v, cost=along[v] - along[u]) for u, v in ("ab", "bc")],
        *(b.node(f"{site}-1", cpu=1) for site in sites),
        *(b.function(f, capacity="11M", cost={"perMbps": 0.05}) for f in wanted),
        *(chain for f in wanted for chain in requests(*wanted[f], function=f)),
        sites={site: {"instanceCostFactor": start[site], "processingCostFactor": use[site]} for site in sites},
    )
    assert {name: planned.nodes(name) for name in planned.placed} == expected


def test_the_instance_goes_where_most_requests_are_not_where_the_first_is():
    world = b.node("a-1"), b.node("b-1"), b.function("f"), *requests(("a", 10), ("b", 10), ("b", 10))

    assert plan(b.line("a", "b"), *world).nodes("f0") == ["b-1"]
    assert Planned(b.network(b.line("a", "b")), *world, one_by_one=True).nodes("f0") == ["a-1"]


def test_the_last_room_goes_to_the_function_that_admits_more():
    functions = b.function("f", capacity="10M"), b.function("g", capacity="10M")
    chains = *requests(("a", 10)), *requests(("a", 9), ("a", 5), ("a", 5), function="g")

    assert plan(b.line("a", "b"), b.node("a-1", cpu=1), *functions, *chains).placed == {"g1", "g2"}


@pytest.mark.parametrize(("look_ahead", "cost"), [(1, 5), (2, 2)])
def test_looking_ahead_spares_a_request_the_trip_to_fill_an_instance(look_ahead, cost):
    world = b.node("a-1"), b.node("b-1"), b.function("f", capacity="30M")
    chains = requests(("a", 10), ("a", 10), ("b", 10), ("b", 10))

    assert plan(b.line("a", "b", cost=0.3), *world, *chains, lookAhead=look_ahead).score().value == pytest.approx(cost)


@pytest.mark.parametrize(("shortlist", "nodes"), [(1, ["a-1"]), (2, ["b-1"])])
def test_sets_are_drawn_only_from_the_shortlist(shortlist, nodes):
    world = b.node("a-1"), b.node("b-1"), b.function("f", capacity="30M")
    chains = requests(("a", 10), ("a", 10), ("b", 10))

    assert plan(b.line("a", "b", cost=0.3), *world, *chains, lookAhead=2, shortlist=shortlist).nodes("f2") == nodes


@pytest.mark.parametrize(("factor", "instances"), [(1, 1), (0.5, 2)])
def test_a_lower_load_factor_starts_more_instances(factor, instances):
    world = b.node("a-1"), b.function("f", capacity="40M"), *requests(*[("a", 10)] * 4)

    assert len(list(plan(b.line("a", "b"), *world, load_factor=factor).ledger.instances)) == instances


def test_requests_that_cost_nothing_are_served():
    world = b.node("a-1"), b.function("f", capacity="20M", cost={"instance": 0}), *requests(("a", 10), ("b", 10))
    planned = plan(b.line("a", "b", cost=0), *world)

    assert (len(planned.placed), planned.score().value) == (2, 0)


@pytest.mark.parametrize(("bound", "path"), [("9ms", ["a", "b", "c"]), ("1ms", ["a", "c"])])
def test_a_route_is_the_cheapest_unless_that_is_too_slow(bound, path):
    links = [b.link("a", "c", cost=1), *b.line("a", "b", "c")]

    assert plan(links, b.node("c-1"), b.function("f"), b.chain("new", "f", maxLatency=bound)).paths("new") == [path]


def test_chains_that_must_stay_apart_are_not_packed_together():
    chains = b.chain("one", "f"), b.chain("two", "f", antiAffinity={"chains": ["one"], "scope": "Site"})
    planned = plan(b.line("a", "b"), b.node("a-1"), b.node("b-1"), b.function("f"), *chains)

    assert sorted(planned.nodes("one") + planned.nodes("two")) == ["a-1", "b-1"]


def test_a_batch_too_large_to_hold_is_split_and_says_so(monkeypatch):
    monkeypatch.setattr(load_factor, "_MOST_REQUESTS", 2)
    monkeypatch.setattr(load_factor, "_MOST_PROFITS", 1)
    planned = plan(b.line("a", "b"), b.node("a-1"), b.function("f"), *requests(*[("a", 10)] * 5))

    assert (len(planned.placed), len(list(planned.ledger.instances))) == (5, 1)
    assert "not all functions competed" in planned.plan.cycles[0].outcome.note


def test_a_chain_that_fails_at_site_after_site_is_given_up():
    sites = [f"s{index}" for index in range(30)]
    nodes = [b.node(f"{site}-1", cpu=1) for site in sites]
    planned = plan(b.line(*sites), *nodes, b.function("f"), b.function("g"), b.chain("new", "fg", "s0", colocate=True))

    assert planned.plan.cycles[0].outcome.note == "gave up on 1 of the chains after trying 20 sites for each"


@pytest.mark.parametrize("value", [0, 9, 1.5, math.inf, "2"])
def test_look_ahead_is_a_small_whole_number(value):
    with pytest.raises(ValueError, match="lookAhead"):
        configure("load-factor", {"lookAhead": value})
