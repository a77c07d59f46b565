"""The latency that the metrics give for a chain with several paths."""

from edgechain_operator.metrics import LedgerSample
from tests.support.builders import chain, function, line, network, node
from tests.support.live import Live

NETWORK = network(line("a", "b", "c", "d"))
NODES = [node(f"{site}-1", cpu=1) for site in "bcd"]


def milliseconds(live):
    planner = live.planner
    sample = LedgerSample.of(planner.ledger, planner.resolver.networks.values(), planner.decisions)
    return [latency / 1e6 for _, latency in sample.latencies()]


def test_a_standby_does_not_count_even_while_it_moves():
    live = Live(NETWORK, *NODES, function("f"), chain("c", "f", standby={}))
    assert milliseconds(live) == [1]

    assert live.apply(node("c-1", cpu=1, unschedulable=True))["c"].placements.standbys[0].previous
    assert milliseconds(live) == [1]


def test_a_split_chain_has_that_of_its_slowest_path_even_while_another_moves():
    live = Live(NETWORK, *NODES[:2], function("f", capacity="50M"), chain("c", "f", maxPaths=2))
    assert milliseconds(live) == [2]

    assert live.apply(node("b-2", cpu=1), node("b-1", cpu=1, unschedulable=True))["c"].placements.is_moving
    assert milliseconds(live) == [2]
