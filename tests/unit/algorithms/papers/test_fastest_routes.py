from edgechain.algorithms.papers.cloudlets import slot_at
from edgechain.algorithms.papers.fastest_routes import route
from edgechain.model.ledger.draft import Draft
from tests.support.batches import batch
from tests.support.builders import chain, function, link, network, node


def draft_at_b(direct, **spec):
    links = [link("a", "b", bandwidth=direct), link("a", "c", "2ms"), link("c", "b", "2ms")]
    problem = batch(network(links), node("b-1"), function("f"), chain("x", ["f"], **spec))
    draft = Draft(problem.ledger, problem.chains[0])
    draft.slots.append(slot_at(draft, draft.chain.members[0].options[0], problem.network.index["b"]))
    return draft


def test_every_hop_is_routed_and_the_draft_is_left_as_it_was():
    draft = draft_at_b("1G", egress="c")
    placement = route(draft, 0)

    assert [draft.chain.network.names(path) for path in placement.routes] == [("a", "b"), ("b", "c")]
    assert draft.routes == []
    assert draft.ledger.book(draft.chain, placement) is None


def test_only_a_detour_goes_round_a_full_link():
    draft = draft_at_b("50M")

    assert route(draft, 0) is None
    assert draft.chain.network.names(route(draft, 0, detour=True).routes[0]) == ("a", "c", "b")


def test_a_detour_must_still_be_in_time():
    assert route(draft_at_b("50M", maxLatency="3ms"), 0, detour=True) is None
