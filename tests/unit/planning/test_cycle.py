"""A planner that serves a cluster, when its algorithm fails or others wait."""

import math
from dataclasses import replace

import pytest

from edgechain.algorithms import auto
from edgechain.algorithms.interface import Outcome
from edgechain.inputs.manifests import parse
from edgechain.planning import cycle
from edgechain.planning.planner import Planner
from edgechain.planning.state.node_exceptions import NodeExceptions
from tests.support.builders import chain, function, line, network, node
from tests.support.planning import Planned

NAMES = ["one", "two", "three", "four", "five"]
MANIFESTS = [network(line("a", "b")), node("a-1"), function("nat", shared=False), *(chain(n, ["nat"]) for n in NAMES)]


def planner_with(monkeypatch, place):
    monkeypatch.setattr(auto, "ALGORITHM", replace(auto.ALGORITHM, place=place))
    return Planner(parse(MANIFESTS).snapshot, node_exceptions=NodeExceptions())


def fails_on_three(problem, parameters):
    outcome = auto.place(problem, parameters)
    if any(one.key[1] == "three" for one in problem.chains):
        raise RuntimeError("no basis")
    return outcome


def test_a_crash_is_rolled_back_and_refuses_only_the_chain_that_causes_it(monkeypatch):
    planner = planner_with(monkeypatch, fails_on_three)
    planner.run(has_pending=lambda: False)
    assert {name for _, name in planner.ledger.bookings} == set(NAMES) - {"three"}
    assert planner.ledger.nodes.free("cpu").tolist() == [4000]
    assert "auto failed (RuntimeError: no basis)" in planner.decisions["default", "three"].refusal.message
    assert not planner.has_work


def test_without_a_cluster_a_crash_is_not_hidden(monkeypatch):
    with pytest.raises(RuntimeError, match="no basis"):
        planner_with(monkeypatch, fails_on_three).run()


def test_a_round_that_gives_way_refuses_nobody_that_it_has_not_reached(monkeypatch):
    def place(problem, parameters):
        return Outcome(unreached=problem.chains) if problem.deadline.passed else auto.place(problem, parameters)

    monkeypatch.setattr(cycle, "UNDISTURBED", -1)
    planner = planner_with(monkeypatch, place)
    planner.run(has_pending=lambda: True)
    assert all(decision.is_pending for decision in planner.decisions.values())
    planner.run(has_pending=lambda: False)
    assert all(decision.placement for decision in planner.decisions.values())


def test_chains_that_a_round_had_no_time_for_get_one_more(monkeypatch):
    planner = planner_with(monkeypatch, lambda problem, _: Outcome(unreached=problem.chains))
    planner.run()
    assert planner.has_work
    planner.run()
    assert not planner.has_work


def test_the_time_limit_may_be_infinite():
    assert Planned(*MANIFESTS[:4], time_limit=math.inf).placed == {"one"}
