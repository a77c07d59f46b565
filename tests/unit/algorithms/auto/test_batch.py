"""Problems with known optima that one chain at a time gets wrong."""

import itertools

import numpy as np
import pytest

from edgechain.algorithms.interface import Deadline
from edgechain.inputs.manifests import parse
from edgechain.planning.policy import Overrides
from edgechain.planning.simulation import offline
from tests.support.builders import chain, function, line, link, network, node, priority_class
from tests.support.planning import Planned

ONE_SITE = network(sites={"a": {}})


def bound(planned):
    return planned.plan.cycles[0].outcome.bound


def triplets(bins, seed):
    """Sizes that fill bins of 1,000 exactly, in threes, as in Falkenauer's instances."""
    random = np.random.default_rng(seed)
    sizes = []
    for _ in range(bins):
        first = int(random.integers(380, 491))
        second = int(random.integers(250, (1000 - first) // 2 + 1))
        sizes += [first, second, 1000 - first - second]
    return random.permutation(sizes).tolist()


def test_instances_are_packed_without_a_gap():
    chains = [chain(f"c{n}", ["nat"], rate=f"{size}M") for n, size in enumerate(triplets(8, seed=1))]
    manifests = [ONE_SITE, node("a-1", cpu=100), function("nat", capacity="1G"), *chains]
    assert Planned(*manifests, one_by_one=True).score().value > 8
    planned = Planned(*manifests, time_limit=1e6)
    assert (planned.score().value, bound(planned).is_optimal) == (8, True)


def test_nodes_are_packed_without_a_gap():
    chains = [chain(f"c{n}", ["nat"], rate=f"{size}M") for n, size in enumerate(triplets(4, seed=2))]
    nodes = [node(f"a-{n}", cpu=1) for n in range(8)]
    manifests = [ONE_SITE, *nodes, function("nat", 0, shared=False, cpuPerGbps="1"), *chains]
    assert Planned(*manifests, objective="Packing", one_by_one=True).score().value > 4
    planned = Planned(*manifests, objective="Packing", time_limit=1e6)
    assert (planned.score().value, bound(planned).is_optimal) == (4, True)


def test_facilities_are_opened_where_the_whole_is_cheapest():
    random = np.random.default_rng(3)
    opening, serving = random.integers(20, 40, 6), random.integers(11, 20, (14, 6))
    sites = {f"f{f}": {"instanceCostFactor": int(cost)} for f, cost in enumerate(opening)}
    links = [link(f"c{c}", f"f{f}", cost=int(cost)) for (c, f), cost in np.ndenumerate(serving)]
    chains = [chain(f"c{c}", ["cache"], ingress=f"c{c}", rate="1M") for c in range(14)]
    manifests = [network(links, sites), *(node(f"{site}-1") for site in sites), function("cache"), *chains]

    subsets = (list(some) for size in range(1, 7) for some in itertools.combinations(range(6), size))
    best = min(opening[some].sum() + serving[:, some].min(axis=1).sum() for some in subsets)
    assert Planned(*manifests, one_by_one=True).score().value > best
    planned = Planned(*manifests, time_limit=1e6)
    assert planned.score().value == pytest.approx(best)
    assert bound(planned).gap < 0.002


def test_a_chain_with_a_choice_makes_room_for_one_without():
    manifests = [network(line("a", "b")), node("a-1", cpu=1), node("b-1", cpu=1), function("nat", shared=False)]
    manifests += [priority_class("gold", 10), chain("easy", ["nat"], priorityClassName="gold")]
    manifests += [chain("picky", ["nat"], maxLatency="500us")]
    assert Planned(*manifests, one_by_one=True).placed == {"easy"}
    planned = Planned(*manifests)
    assert (planned.nodes("easy"), planned.nodes("picky")) == (["b-1"], ["a-1"])


def test_a_preference_yields_its_gpu_to_a_requirement():
    manifests = [ONE_SITE, node("a-1", gpus=1), function("ids", gpu={}, shared=False)]
    planned = Planned(*manifests, *(chain(m.lower(), ["ids"], gpu={"mode": m}) for m in ("Preferred", "Required")))
    assert planned.placed == {"preferred", "required"}


def test_throughput_fills_a_link_that_the_largest_chain_would_block():
    chains = [chain(f"c{n}", ["nat"], egress="b", rate=f"{rate}M") for n, rate in enumerate((60, 50, 50))]
    manifests = [network(line("a", "b", bandwidth="100M")), node("a-1"), function("nat"), *chains]
    assert Planned(*manifests, objective="Throughput").placed == {"c1", "c2"}


def busy_ring():
    sites = list("abcdef")
    manifests = [network(line(*sites, "a", bandwidth="500M")), *(node(f"{site}-1", cpu=2) for site in sites)]
    manifests += [function(name, capacity="300M") for name in ("nat", "vpn")]
    return manifests + [chain(f"c{n}", ["nat", "vpn"], sites[n % 6], egress=sites[n * n % 6]) for n in range(7)]


def test_the_same_seed_gives_the_same_plan():
    first, second = (Planned(*busy_ring(), seed=5, time_limit=1e6).plan.decisions for _ in range(2))
    assert first == second


@pytest.mark.parametrize("ticks", [3, 100, 200, 600])
def test_a_valid_plan_is_left_whenever_time_runs_out(ticks):
    clock = itertools.count()
    deadline = Deadline(ticks, lambda: next(clock))
    plan = offline.plan(parse(busy_ring()), Overrides(time_limit=1e6), deadline=deadline)  # which verifies it
    unreached = plan.cycles[0].unreached
    assert bool(unreached) == (ticks == 3)
    assert plan.cycles[0].placed == 7 - len(unreached)


@pytest.mark.parametrize("count", [4, 12])
def test_among_equals_the_first_to_come_are_admitted(count):
    chains = [chain(f"c{n}", ["nat"]) for n in range(count)]
    assert Planned(ONE_SITE, node("a-1", cpu=2), function("nat", shared=False), *chains).placed == {"c0", "c1"}
