"""The seam: a constraint that is written here is kept by every algorithm, explained, and verified."""

from dataclasses import replace

import numpy as np
import pytest

from edgechain.algorithms.registry import NAMES
from edgechain.api.conditions import Reason, Refusal
from edgechain.inputs.manifests import parse
from edgechain.model import constraints
from edgechain.model.constraints.base import Constraint, Violation
from edgechain.model.verifier import verify
from edgechain.planning.planner import Planner
from tests.support.builders import chain, function, line, network, node
from tests.support.planning import Planned


class NoLabelledNodes(Constraint):
    def filter_node(self, variant, node):
        return "reserved" if "reserved" in node.labels else None


class OneInstancePerNode(Constraint):
    """As if every function had the same host port."""

    def narrow(self, ledger, chain, room):
        vacant = ledger.load(chain.network).instances == 0
        return replace(room, hosts={option: hosts & vacant for option, hosts in room.hosts.items()})

    def check_slot(self, draft, slot):
        is_taken = draft.load.instances[slot.host] or any(other.host == slot.host for other in draft.slots)
        return Violation("its port is taken") if is_taken and draft.starts(slot) else None

    def explain(self, ledger, before, after):
        taken = np.count_nonzero(ledger.load(before.chain.network).instances)
        return Refusal(Reason.NO_ELIGIBLE_NODE, f"the port is taken on {taken} nodes")

    def verify(self, totals, placed):
        return (f"{use.node.name} has two" for use in placed.uses if len(totals.instances[use.node.name]) > 1)


def world(chains):
    nodes = node("a-1"), node("b-1"), node("b-2", labels={"reserved": "yes"})
    return network(line("a", "b")), *nodes, function("f", shared=False), *(chain(f"c{n}", ["f"]) for n in range(chains))


@pytest.fixture
def register(monkeypatch):
    more = constraints.Registry(*constraints.REGISTRY.constraints, NoLabelledNodes(), OneInstancePerNode())
    return lambda: monkeypatch.setattr(constraints, "REGISTRY", more)


@pytest.mark.parametrize("algorithm", NAMES)
def test_every_algorithm_keeps_a_constraint_that_it_knows_nothing_of(register, algorithm):
    register()
    planned = Planned(*world(3), algorithm=algorithm, time_limit=1)

    nodes = sorted(name for chain in planned.placed for name in planned.nodes(chain))
    assert nodes in ([["a-1", "b-1"]] if algorithm in ("auto", "exact") else [["a-1"], ["b-1"], ["a-1", "b-1"]])


def test_a_constraint_explains_its_own_refusals(register):
    register()

    assert Planned(*world(3), one_by_one=True).refusal("c2").message == "the port is taken on 2 nodes"


def test_a_filtered_node_is_counted_under_the_filters_words(register):
    register()
    refusal = Planned(*world(0), function("big", 64), chain("c", ["big"])).refusal("c")

    assert dict(refusal.ruled_out) == {"short of cpu": 2, "reserved": 1}


def test_records_that_break_a_constraint_are_caught_and_moved(register):
    manifests = world(2)
    planned = Planned(*manifests)
    assert planned.nodes("c0") == planned.nodes("c1") == ["a-1"]
    snapshot = parse(planned.recorded(manifests)).snapshot
    register()

    assert verify(snapshot, {key: chain.status.placement for key, chain in snapshot.chains.items()}) == ["a-1 has two"]
    assert Planner(snapshot).decisions["default", "c1"].invalid_reason.message == "its port is taken"
