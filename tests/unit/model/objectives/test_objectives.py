"""Each objective's marginal cost agrees with its total, and the seam: one that is written here is optimised."""

import numpy as np
import pytest
from hypothesis import given

from edgechain.api.network import ObjectiveName
from edgechain.model.objectives import OBJECTIVES
from edgechain.model.objectives.base import Form
from edgechain.model.objectives.cost import Cost
from tests.support.builders import chain, function, line, link, network, node
from tests.support.planning import Planned
from tests.support.strategies import objectives, problems


def test_every_name_has_its_objective():
    assert list(OBJECTIVES) == list(ObjectiveName)


@given(problems(), objectives)
def test_a_marginal_cost_is_what_booking_changes_in_the_total(manifests, name):
    planner, objective = Planned(*manifests, one_by_one=True).plan.planner, OBJECTIVES[name]
    ledger, net = planner.ledger, planner.resolver.networks["net"]

    def summed():
        return objective.total(ledger, net) * objective.divisor(len(ledger.bookings))

    for booking in list(ledger.bookings.values()):
        after = summed()
        with ledger.without(booking.chain.key):
            before = 0 if objective.form is Form.PEAK_LINK_LOAD else summed()
            assert objective.marginal_cost(ledger, booking.chain, booking.placement) == pytest.approx(after - before)


class FewestLinks(Cost):
    """The Mbit/s on all links together, whatever anything costs."""

    def arc_cost(self, network):
        return np.ones_like(network.link_cost)

    def use_cost(self, variant):
        return np.zeros_like(variant.mbps_cost)

    start_cost = use_cost


@pytest.mark.parametrize(("algorithm", "count"), [("auto", 1), ("auto", 12), ("exact", 3)])
def test_another_objective_is_optimised_and_proven(monkeypatch, algorithm, count):
    net = network([*line("a", "b", "c"), link("a", "c", "9ms", cost=5)])
    manifests = net, node("c-1"), function("f"), *(chain(f"c{n}", ["f"]) for n in range(count))
    assert Planned(*manifests, algorithm=algorithm).paths("c0") == [["a", "b", "c"]]

    monkeypatch.setitem(OBJECTIVES, ObjectiveName.COST, FewestLinks())
    planned = Planned(*manifests, algorithm=algorithm)

    assert planned.score().value == 100 * count
    assert count == 1 or planned.plan.cycles[0].outcome.bound.is_optimal
