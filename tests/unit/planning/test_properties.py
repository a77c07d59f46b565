"""What holds for the plan of any problem, judged by the verifier and by brute force."""

import math

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.search import Search
from edgechain.algorithms.search.weights import Weights
from edgechain.api.conditions import Reason
from edgechain.inputs.manifests import parse
from edgechain.model.objectives.score import preferences_met
from edgechain.model.verifier import verify
from edgechain.planning.planner import Planner
from tests.support.brute_force import World
from tests.support.planning import Planned
from tests.support.strategies import objectives, problems, single_chains, tiny_batches

WAITING = ("default", "waiting-0")


def placements(planned):
    return {key: decision.placement for key, decision in planned.plan.decisions.items() if decision.placement}


@given(problems(), objectives, st.booleans())
def test_every_plan_is_valid_and_moves_no_running_chain(manifests, objective, one_by_one):
    snapshot = parse(manifests).snapshot
    planned = Planned(*manifests, objective=objective, one_by_one=one_by_one)

    assert verify(snapshot, placements(planned)) == []
    for key, decision in planned.plan.decisions.items():
        assert bool(decision.placement) != bool(decision.refusal)
        if old := snapshot.chains[key].status.placement:
            assert (decision.placement.ingress, decision.placement.routes) == (old.ingress, old.routes)
            assert planned.instances(key[1]) == [function.instance for function in old.functions]
            assert planned.nodes(key[1]) == [function.node for function in old.functions]


@given(single_chains(), objectives)
def test_a_chain_is_placed_whenever_it_can_be_and_with_all_the_gpus_it_can_have(manifests, objective):
    world = World.of(manifests)
    planned = Planned(*manifests, objective=objective)

    booking = planned.ledger.bookings.get(WAITING)
    assert (booking and preferences_met(booking.chain, booking.placement)) == world.most_preferred(world.waiting[0])
    assert booking or planned.refusal("waiting-0").reason is not Reason.DECLINED_BY_ALGORITHM


@given(single_chains())
def test_the_search_never_claims_less_latency_than_there_is(manifests):
    planner = Planner(parse(manifests).snapshot)
    chain = planner.resolver.resolve(planner.sources[WAITING])
    found = Search(planner.ledger, chain, Weights(chain), Deadline(math.inf)).lightest()
    if found:
        assert planner.ledger.book(chain, found.placement) is None
        assert planner.ledger.latency(WAITING) == found.latency


@given(tiny_batches(), objectives)
def test_the_score_is_that_of_brute_force_and_never_above_its_best(manifests, objective):
    planned = Planned(*manifests, objective=objective)
    score, expected = planned.score(), World.of(planned.recorded(manifests)).score(objective)

    assert (score.admitted, score.preferred) == (expected.admitted, expected.preferred)
    assert score.value == pytest.approx(expected.value)
    assert not score.beats(World.of(manifests).best_score(objective))


@given(problems(), objectives)
def test_a_plan_that_is_fed_back_stays_as_it_is(manifests, objective):
    first = Planned(*manifests, objective=objective)
    second = Planned(*first.recorded(manifests), objective=objective)

    assert placements(second) == placements(first)


@given(problems())
def test_the_order_of_nodes_and_functions_does_not_matter(manifests):
    chains = [manifest for manifest in manifests if manifest["kind"] == "ServiceChain"]
    others = [manifest for manifest in manifests if manifest["kind"] != "ServiceChain"]

    assert Planned(*chains, *reversed(others)).plan.decisions == Planned(*manifests).plan.decisions
