"""What holds for every algorithm that places a chain's members one after another."""

from itertools import count

import pytest
from hypothesis import given

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.papers.domains import FeasibleDomains
from edgechain.algorithms.registry import configure
from edgechain.api.conditions import Reason
from edgechain.inputs.manifests import parse
from edgechain.model.verifier import verify
from tests.support import builders as b
from tests.support.brute_force import World
from tests.support.domains import problem_of, with_instances
from tests.support.planning import Planned
from tests.support.strategies import problems, single_chains

each_algorithm = pytest.mark.parametrize("algorithm", ["load-factor", "cdfsa-pga", "graph-matching"])
ROW = b.network(b.line("a", "b", "c"))


@given(single_chains())
def test_an_outlook_rules_out_no_valid_placement(manifests):
    world, problem = World.of(manifests), problem_of(*manifests)
    domains = FeasibleDomains(problem.ledger, problem.chains[0])

    for choice in world.placements(world.waiting[0], every_route=False):
        for member, instance in enumerate(choice.instances):
            assert domains.spare_time(member, choice.ingress)[instance.site] >= 0


@pytest.mark.parametrize(
    ("algorithm", "parameters"),
    [("load-factor", {}), ("load-factor", {"lookAhead": 3}), ("cdfsa-pga", {}), ("graph-matching", {})],
)
@given(problems())
def test_plans_are_valid_and_repeatable(algorithm, parameters, manifests):
    network, *others = manifests
    policy = network["spec"]["placement"] | {"algorithm": algorithm, "parameters": parameters}
    manifests = [network | {"spec": network["spec"] | {"placement": policy}}, *others]
    decisions = Planned(*manifests).plan.decisions

    assert verify(parse(manifests).snapshot, {key: d.placement for key, d in decisions.items() if d.placement}) == []
    assert Planned(*manifests).plan.decisions == decisions


@each_algorithm
@given(problems(length=(1, 1), waiting=(1, 1)))
def test_a_single_function_is_placed_whenever_it_can_be(algorithm, manifests):
    planned = Planned(*manifests, algorithm=algorithm)

    assert "waiting-0" in planned.placed or planned.refusal("waiting-0").reason is not Reason.DECLINED_BY_ALGORITHM


@each_algorithm
def test_a_higher_priority_wins_the_last_room_though_it_costs_more(algorithm):
    chains = b.chain("near", ["f"], "a"), b.chain("urgent", ["f"], "c", priorityClassName="high")
    world = ROW, b.node("a-1", cpu=1), b.function("f", shared=False), b.priority_class("high", 1)

    assert Planned(*world, *chains, algorithm=algorithm).placed == {"urgent"}


@each_algorithm
def test_a_running_instance_is_joined(algorithm):
    world = with_instances([ROW, b.node("a-1"), b.node("b-1"), b.function("f")], b=["f"])
    planned = Planned(*world, b.chain("new", ["f"], rate="10M"), algorithm=algorithm)

    assert planned.instances("new") == planned.instances("f-at-b")


@each_algorithm
@pytest.mark.parametrize("gpus", range(4))
def test_preferred_functions_get_as_many_gpus_as_there_are(algorithm, gpus):
    functions = [b.function(name, gpu={"cost": {"instance": 9}}) for name in "fgh"]
    chain = b.chain("new", "fgh", gpu={"mode": "Preferred"})
    planned = Planned(ROW, b.node("a-1"), b.node("c-1", gpus=gpus), *functions, chain, algorithm=algorithm)

    assert (planned.placed, planned.score().preferred) == ({"new"}, gpus)


@each_algorithm
def test_a_colocated_chain_passes_a_site_that_holds_only_part_of_it(algorithm):
    nodes = b.node("a-1", cpu=1), b.node("c-1", cpu=1), b.node("c-2", cpu=1)
    chain = b.chain("new", "fg", colocate=True)
    planned = Planned(ROW, *nodes, b.function("f"), b.function("g"), chain, algorithm=algorithm)

    assert sorted(planned.nodes("new")) == ["c-1", "c-2"]


@each_algorithm
def test_a_bound_that_only_parallel_functions_can_meet_is_met(algorithm):
    functions = [b.function(name, delay="5ms") for name in "fg"]
    chain = b.chain("new", ["f", {"name": "g", "parallel": True}], egress="c", maxLatency="7ms")
    planned = Planned(ROW, b.node("a-1", cpu=1), b.node("b-1", cpu=1), *functions, chain, algorithm=algorithm)

    assert planned.ledger.latency(("default", "new")) == 7_000_000


@each_algorithm
def test_a_route_goes_around_a_link_without_room(algorithm):
    network = b.network([b.link("a", "c", bandwidth="50M"), *b.line("a", "b", "c")])
    planned = Planned(network, b.node("c-1"), b.function("f"), b.chain("new", ["f"]), algorithm=algorithm)

    assert planned.paths("new") == [["a", "b", "c"]]


@each_algorithm
def test_whenever_time_ends_each_chain_is_booked_or_unreached(algorithm):
    chains = [b.chain(f"chain-{index}", ["fg"[index % 2]]) for index in range(6)]
    world = ROW, b.node("b-1"), b.function("f", capacity="200M"), b.function("g"), *chains
    booked = set()
    for readings in range(80):
        # Each reading of this clock takes an hour, so that no solver's own time limit binds.
        problem = problem_of(*world, deadline=Deadline(3600 * readings, count(step=3600).__next__))
        outcome = configure(algorithm, {})(problem)

        unreached = [chain.key for chain in outcome.unreached]
        assert sorted([*problem.ledger.bookings, *unreached]) == [chain.key for chain in problem.chains]
        booked.add(len(problem.ledger.bookings))
    assert booked == set(range(7))
