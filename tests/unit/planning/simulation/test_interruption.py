"""Planning that is cut short refuses a chain only for a cause that holds."""

import threading

import pytest

from edgechain.algorithms.registry import NAMES
from edgechain.inputs.manifests import parse
from edgechain.planning.policy import Overrides
from edgechain.planning.simulation.interruption import Interruption
from edgechain.planning.simulation.what_if import WhatIf
from tests.support.builders import chain, function, line, network, node, priority_class
from tests.support.planning import Planned

PLATFORM = [network(line("a", "b")), node("b-1"), function("f")]


class AfterPlacing(Interruption):
    """Is cancelled at the first look once so many chains are booked."""

    def __init__(self, chains):
        super().__init__()
        self._chains = chains

    def watch(self, planner):
        self._bookings = planner.ledger.bookings

    @property
    def remaining(self):
        if len(self._bookings) >= self._chains:
            self.cancel()
        return super().remaining


def conditions(given, placing, algorithm="auto", one_by_one=False):
    deadline = AfterPlacing(placing)
    plan = WhatIf(Overrides(algorithm), one_by_one, deadline, deadline.watch).plan(parse(given))
    placed = {key[1]: d.status(plan.planner.sources[key]).conditions[0] for key, d in plan.decisions.items()}
    return {name: (condition.status, condition.reason) for name, condition in placed.items()}


@pytest.mark.parametrize("algorithm", NAMES)
def test_a_chain_that_was_not_tried_is_pending(algorithm):
    given = [*PLATFORM, chain("first", ["f"]), chain("second", ["f"]), chain("wrong", ["g"])]

    assert conditions(given, 1, algorithm, one_by_one=True) == {
        "first": ("True", "Placed"),
        "second": ("Unknown", "Pending"),
        "wrong": ("False", "FunctionNotFound"),
    }


def test_a_chain_that_was_tried_still_gets_its_reason():
    given = [*PLATFORM, chain("hasty", ["f"], rate="1M", maxLatency="1us"), chain("fine", ["f"])]

    assert conditions(given, 1) == {"hasty": ("False", "LatencyUnreachable"), "fine": ("True", "Placed")}


def test_a_chain_that_had_yet_to_preempt_is_pending():
    given = [network(line("a", "b"), preemption="LowerPriority"), node("b-1", cpu=1), function("f", shared=False)]
    given += [function("free", 0), priority_class("gold", 1), chain("old", ["f"])]
    given = [*Planned(*given).recorded(given), chain("gold", ["f"], priorityClassName="gold"), chain("last", ["free"])]

    assert conditions(given, 2)["gold"] == ("Unknown", "Pending")
    assert conditions(given, 3)["gold"] == ("True", "Placed")


def test_a_solver_that_does_not_listen_is_left_behind():
    interruption, released = Interruption(), threading.Event()
    inner = interruption.within(3600)

    assert inner.wait_for(lambda: "solved") == "solved"
    assert inner.wait_for(lambda: interruption.cancel() or released.wait()) is None
    released.set()
