"""`spec.placement` reaches the algorithm, and the caller's overrides go before it."""

import pytest

from edgechain.algorithms.interface import Deadline
from edgechain.api.network import PlacementPolicy
from edgechain.inputs.errors import InputError
from edgechain.inputs.manifests import parse
from edgechain.planning.planner import Planner
from edgechain.planning.policy import Overrides, Policy
from tests.support.builders import chain, function, line, link, network, node
from tests.support.planning import Planned


def spread(**placement):
    """Only the dearer site has room for both functions."""
    net = network(line("a", "b"), {"b": {"instanceCostFactor": 2}}, placement=placement)
    return [net, node("a-1", cpu=1), node("b-1", cpu=2), function("f"), function("g"), chain("c", ["f", "g"])]


def test_the_algorithm_changes_the_plan():
    assert Planned(*spread()).nodes("c") == ["a-1", "b-1"]
    assert Planned(*spread(algorithm="heu")).nodes("c") == ["b-1", "b-1"]
    assert Planned(*spread(algorithm="heu"), algorithm="auto")["c"].placement.algorithm == "auto"


@pytest.mark.parametrize(("parameters", "placed"), [({}, {"c"}), ({"detour": False}, set())])
def test_parameters_change_the_plan(parameters, placed):
    links = [link("a", "b", bandwidth="50M"), *line("a", "c", "b")]
    manifests = [network(links, placement={"algorithm": "heu", "parameters": parameters}), node("b-1"), function("f")]

    assert Planned(*manifests, chain("c", ["f"])).placed == placed


def test_the_seed_changes_the_plan():
    """Balancing two equal ways splits the chain evenly between them, and rounding then tosses a coin."""

    def route(seed):
        links = line("a", "b", "d", "c", "a", bandwidth="1G")
        placement = {"algorithm": "rrva", "objective": "LinkLoad", "seed": seed}
        return Planned(network(links, placement=placement), node("d-1"), function("f"), chain("c", ["f"])).paths("c")

    routes = [route(seed) for seed in range(8)]
    assert {path[1] for (path,) in routes} == {"b", "c"}
    assert [route(seed) for seed in range(8)] == routes


@pytest.mark.parametrize(("limit", "placed"), [("1h", True), ("1ms", False)])
def test_the_time_limit_ends_a_round(limit, placed):
    hundredths = (tick / 100 for tick in range(10**9))
    planner = Planner(parse(spread(timeLimit=limit)).snapshot)
    planner.run(Deadline(float("inf"), clock=lambda: next(hundredths)))

    assert bool(planner.decisions["default", "c"].placement) == placed


def test_a_parameter_that_the_algorithm_lacks_is_bad_input_unless_the_algorithm_is_overridden():
    manifests = spread(algorithm="heu", parameters={"bogus": 1})

    with pytest.raises(InputError, match=r"EdgeNetwork net: spec\.placement\.parameters: heu has no parameter bogus"):
        Planned(*manifests)
    assert Planned(*manifests, algorithm="auto").placed == {"c"}


def test_a_seed_of_zero_overrides_too():
    assert Policy.of(PlacementPolicy(seed=7), Overrides(seed=0)).seed == 0


def test_under_throughput_a_plan_is_scored_by_its_rate():
    assert Planned(*spread(objective="Throughput")).score().admitted == {0: 100_000_000}
    assert Planned(*spread()).score().admitted == {0: 1}
