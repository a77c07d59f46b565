import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgechain.algorithms.papers.consolidated import Candidates, book_again, mixes
from edgechain.model.ledger.draft import Draft
from tests.support.batches import batch, using
from tests.support.builders import chain, function, line, link, network, node
from tests.support.planning import Planned
from tests.support.strategies import single_chains

ROW = network(line("a", "b", "c", "d"))
FUNCTIONS = function("f"), function("g")


def sites(*manifests, count=9):
    problem = batch(*manifests)
    found = Candidates(problem.ledger, problem.chains[0], detour=True).nearest(count)
    return ["".join(problem.network.names(slot.site for slot in one.slots)) for one in found]


def test_candidates_are_the_sites_in_time_that_hold_the_whole_chain_fastest_first():
    nodes = node("a-1", cpu=1), node("b-1"), node("c-1"), node("d-1")
    manifests = ROW, *nodes, *FUNCTIONS, chain("x", ["f", "g"], maxLatency="2ms")

    assert sites(*manifests) == ["bb", "cc"]
    assert sites(*manifests, count=1) == ["bb"]


def test_a_chain_is_split_only_if_no_site_holds_it_and_it_may_be():
    small = ROW, node("a-1", cpu=1), node("b-1", cpu=1), *FUNCTIONS

    assert sites(*small, chain("x", ["f", "g"])) == ["ab", "ba"]
    assert sites(*small, chain("x", ["f", "g"], colocate=True)) == []
    assert sites(*small, node("d-1"), chain("x", ["f", "g"])) == ["dd"]


def test_mixes_grant_preferences_first_and_spare_other_gpus():
    entries = ["f", {"name": "g", "gpu": {"mode": "Preferred"}}]
    (x,) = batch(ROW, function("f", gpu={}), function("g", gpu={}), chain("x", entries)).chains

    assert [([option.variant.processor for option in mix], met) for mix, met in mixes(x).items()] == [
        (["cpu", "gpu"], 1),
        (["gpu", "gpu"], 1),
        (["cpu", "cpu"], 0),
    ]


def test_an_old_candidate_moves_to_a_node_of_its_site_that_still_has_room():
    chains = [chain(name, ["f"]) for name in "xyz"]
    problem = batch(ROW, node("a-1", cpu=1), node("a-2", cpu=1), node("b-1"), function("f", shared=False), *chains)
    firsts = {one: Candidates(problem.ledger, one, detour=True).first() for one in problem.chains}

    assert [book_again(problem.ledger, one, found) for one, found in firsts.items()] == [True, True, False]


@pytest.mark.parametrize("algorithm", ["appro", "heu", "primal-dual"])
@pytest.mark.parametrize(("detour", "placed"), [(True, {"x", "y"}), (False, {"x"})])
def test_detour_lets_a_chain_round_a_full_switch(algorithm, detour, placed):
    links = [*line("a", "b", "d"), link("a", "c", "2ms"), link("c", "d", "2ms")]
    net = network(links, {"b": {"forwardingRules": 1}}, placement=using(algorithm, detour=detour))
    planned = Planned(net, node("d-1"), function("f"), chain("x", ["f"]), chain("y", ["f"]), one_by_one=True)

    assert planned.placed == placed


@given(single_chains(), st.booleans())
def test_the_ledger_would_book_every_candidate(manifests, detour):
    problem = batch(*manifests)
    candidates = Candidates(problem.ledger, problem.chains[0], detour=detour)
    found = candidates.nearest(4)

    assert [Draft(problem.ledger, problem.chains[0]).replay(one) for one in found] == [None] * len(found)
    assert candidates.first() == next(iter(found), None)
