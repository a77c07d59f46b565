import numpy as np
import pytest

from edgechain.algorithms.papers.appro import demand_ratio, draw
from tests.support.batches import batch, metered, using
from tests.support.builders import chain, function, line, network, node
from tests.support.planning import Planned


def contested(**parameters):
    """The first chain would be happiest at a, which is the only site in time for the second."""
    return (
        network(line("a", "b"), placement=using("appro", **parameters)),
        *(node(name, cpu=1) for name in ("a-1", "b-1")),
        metered(),
        chain("easy", ["f"]),
        chain("urgent", ["f"], maxLatency="500us"),
    )


def test_the_program_makes_room_where_greedy_would_not():
    planned = Planned(*contested())

    assert (planned.nodes("easy"), planned.nodes("urgent")) == (["b-1"], ["a-1"])
    assert Planned(*contested(), one_by_one=True).placed == {"easy"}


def test_with_one_candidate_each_there_is_no_room_to_make():
    assert len(Planned(*contested(candidates=1)).placed) == 1


@pytest.mark.parametrize(("delta", "chances"), [(2, [0, 0.8, 0.89, 0.9, 1]), (3, [0, 0, 0, 0.9, 1])])
def test_a_value_from_the_threshold_up_is_its_own_chance(delta, chances):
    drawn = draw(np.tile([0.79, 0.8, 0.89, 0.9, 1], 4000), delta, np.random.default_rng(0))

    assert np.bincount(np.array(drawn) % 5) / 4000 == pytest.approx(chances, rel=0.03)


@pytest.mark.parametrize(("chains", "delta"), [(1, 2), (5, 2.5), (20, 3)])
def test_delta_is_demand_over_the_smallest_cloudlet_within_its_limits(chains, delta):
    nodes = node("a-1", cpu=2), node("b-1", cpu=4), node("c-1", cpu=4)
    waiting = [chain(f"x{index}", ["f"]) for index in range(chains)]
    problem = batch(network(line("a", "b", "c", "d")), *nodes, metered(), *waiting)

    assert demand_ratio(problem.network, problem.chains) == delta


def rivals(seed=0, **parameters):
    """After the chain that earns more by its CPU, there is room for 0.85 of the other."""
    net = network(sites={"a": {}}, placement=using("appro", **parameters))
    functions = function("f", cores="1150m", shared=False), function("g", shared=False)
    chains = chain("x", ["f"], rate="200M"), chain("y", ["g"])
    return Planned(net, node("a-1", cpu=2), *functions, *chains, seed=seed)


def test_what_is_drawn_but_does_not_fit_is_not_booked():
    assert all(rivals(seed).placed == {"x"} for seed in range(5))


def spread(seed, **parameters):
    """A fraction of 0.85 of y fits at a. Once drawn, it does not fit there, and the next program moves it to b."""
    net = network(line("a", "b"), placement=using("appro", **parameters))
    chains = chain("x", ["f"], maxLatency="500us"), chain("y", ["f"])
    return Planned(net, node("a-1", cpu="1850m"), node("b-1"), metered(), *chains, seed=seed).placed


def test_the_seed_and_delta_decide_a_fraction():
    assert {len(spread(seed)) for seed in range(20)} == {1, 2}
    assert spread(3) == spread(3)
    assert all(spread(seed, delta=3) == {"x"} for seed in range(5))


def test_the_bound_is_the_optimum_of_the_program():
    bound = rivals().plan.cycles[0].outcome.bound

    assert (bound.measure, bound.achieved) == ("admitted", 200e6)
    assert 285e6 <= bound.limit <= 285e6 * 1.0001
    assert "64 fastest candidates" in bound.restriction


@pytest.mark.parametrize(
    "scarce",
    [
        {"sites": {"a": {"forwardingRules": 1}}},
        {"sites": {"a": {"access": {"capacity": "310M"}}}},
        {"bandwidth": "300M"},
        {"gpus": 1},
    ],
    ids=["table", "access", "link", "gpu"],
)
def test_each_limit_is_in_the_program(scarce):
    links = line("a", "b", bandwidth=scarce.get("bandwidth"))
    chains = [
        chain(name, ["f"], rate=rate, gpu={"mode": "Required"}) for name, rate in (("small", "250M"), ("big", "300M"))
    ]
    planned = Planned(
        network(links, scarce.get("sites"), placement=using("appro")),
        node("b-1", gpus=scarce.get("gpus", 2)),
        function("f", shared=False, gpu={}),
        *chains,
    )

    assert len(planned.placed) == 1
    assert planned.plan.cycles[0].outcome.bound.limit == pytest.approx(300e6, rel=0.04)
