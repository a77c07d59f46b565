import pytest

from edgechain.algorithms.papers.heu import needs_gpu
from tests.support.batches import batch, metered, using
from tests.support.builders import chain, function, line, network, node
from tests.support.planning import Planned

NET = network(line("a", "b"), placement=using("heu"))
ACCELERATED = function("f", shared=False, delay="4ms", gpu={"delay": "1ms"})


@pytest.mark.parametrize(
    ("spec", "hard"),
    [
        ({"gpu": {"mode": "Required"}}, True),
        ({"gpu": {"mode": "Preferred"}}, False),
        ({"maxLatency": "5ms"}, False),
        ({"maxLatency": "4.9ms"}, True),
        ({"maxLatency": "5ms", "egress": "a"}, True),
        ({"maxLatency": "4.9ms", "ingress": ["a", "b"]}, False),
        ({"maxLatency": "1ms", "gpu": {"mode": "Never"}}, False),
    ],
)
def test_a_chain_needs_a_gpu_by_its_mode_or_its_bound(spec, hard):
    problem = batch(NET, node("b-1", gpus=1), ACCELERATED, chain("x", ["f"], **spec))

    assert needs_gpu(problem.ledger, problem.chains[0]) == hard


def test_the_gpu_goes_to_the_chain_that_cannot_do_without():
    chains = chain("wishes", ["f"], rate="1G", gpu={"mode": "Preferred"}), chain("needs", ["f"], maxLatency="2ms")
    manifests = NET, node("a-1", gpus=1), ACCELERATED, *chains
    planned = Planned(*manifests)

    assert [planned[name].placement.functions[0].variant for name in ("wishes", "needs")] == ["cpu", "gpu"]
    assert Planned(*manifests, one_by_one=True).placed == {"wishes"}


def test_the_others_go_by_falling_rate_to_the_fastest_site_with_room():
    chains = [chain(f"x{rate}", ["f"], rate=f"{rate}M") for rate in (100, 200, 300)]
    planned = Planned(NET, node("a-1", cpu=3), node("b-1", cpu=2), metered(), *chains)

    assert {name: planned.nodes(name) for name in planned.placed} == {"x300": ["a-1"], "x200": ["b-1"]}
    assert planned.plan.cycles[0].outcome.bound is None


def test_those_that_need_a_gpu_are_placed_together():
    anywhere = chain("anywhere", ["f"], rate="200M", gpu={"mode": "Required"})
    pinned = chain("pinned", ["f"], gpu={"mode": "Required", "sites": ["a"]})
    planned = Planned(NET, node("a-1", gpus=1), node("b-1", gpus=1), ACCELERATED, anywhere, pinned)

    assert (planned.nodes("anywhere"), planned.nodes("pinned")) == (["b-1"], ["a-1"])
    assert planned.plan.cycles[0].outcome.bound.limit == 300e6
