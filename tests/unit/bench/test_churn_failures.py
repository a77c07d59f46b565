"""The churn benchmark with failures, on cases small enough to work out by hand."""

import networkx as nx
import pytest

from edgechain.api.placement import Placements
from edgechain.bench.churn.availability import Availability
from edgechain.bench.churn.cluster import Cluster
from edgechain.bench.churn.failures import Simulation
from edgechain.bench.scenarios import churn_failures
from edgechain.bench.scenarios.churn import Stay
from edgechain.bench.scenarios.churn_failures import DAY, KINDS, Outage
from edgechain.inputs.manifests import parse
from edgechain.model.verifier import InvalidPlanError
from edgechain.planning.policy import Overrides
from edgechain.planning.simulation import offline
from tests.support.builders import chain, function, line, network, node

TRAFFIC = {
    "image": "registry.example/forwarder:1",
    "gatewayReplicas": 2,
    "entries": [{"site": "a", "router": "192.0.2.1", "vni": 1}],
    "grants": [{"namespace": "default", "sources": ["10.0.0.0/8"]}],
}
SITE = {"standby": {"scope": "Site"}}
ONE_DAY = [Stay("c", 0, 1 + 12 / DAY)]
"""From the moment that it is ready."""


def world(steered=False, capacity="1G", bound="10ms", bandwidth="1G", **spec):
    """The way by b is the cheaper one. Each node there has room for one instance."""
    links = [*line("a", "b", "d", bandwidth=bandwidth), *line("a", "c", "d", latency="2ms", cost=0.02, bandwidth="1G")]
    nodes = [node(f"{site}-{n}", cpu=1.5) for site in "abcd" for n in (1, 2)]
    spec |= {"traffic": [{"sources": ["10.1.0.0/16"]}]} if steered else {}
    return [
        network(links, **({"traffic": TRAFFIC} if steered else {})),
        *nodes,
        function("f", shared=False, delay="1us", capacity=capacity),
        chain("c", [{"name": "f", "sites": ["b", "c"]}], egress="d", maxLatency=bound, gpu={"mode": "Never"}, **spec),
    ]


def played(lost, steered=False, **spec):
    """With one node, or one link such as `ab`, down for 1,000 s."""
    parts = {"nodes": frozenset([lost])} if "-" in lost else {"links": frozenset([frozenset(lost)])}
    return Simulation(world(steered, **spec), Overrides(), steered=steered).play(ONE_DAY, [Outage(100, 1100, **parts)])


@pytest.mark.parametrize(
    ("lost", "steered", "spec", "seconds"),
    [
        ("b-1", False, {}, 40 + 120 + 12),
        ("b-1", False, SITE, 40),
        ("b-1", True, {}, 10 + 12),
        ("b-1", True, SITE, 0.3),
        ("ab", True, SITE, 0.3),
        ("c-1", True, SITE, 0),
        ("a-1", True, SITE, 3),
        ("a-1", False, {}, 0),
    ],
)
def test_an_interruption_lasts_as_long_as_the_assumed_timers_add_up_to(lost, steered, spec, seconds):
    figures = played(lost, steered, **spec)

    assert figures["down_s"] == figures["recovering_s"] == pytest.approx(seconds)
    assert figures["availability_pct"] == pytest.approx(100 * (1 - seconds / DAY))
    assert figures["cores_per_chain"] == pytest.approx(2 if spec else 1)


def test_a_chain_with_no_route_within_its_bound_is_down_for_the_whole_outage():
    figures = played("ab", bound="3ms")
    assert (figures["unavoidable_s"], figures["recovering_s"]) == pytest.approx((1000, 0))


def test_a_split_chain_lacks_one_share_and_a_steered_one_turns_its_flows_at_once():
    figures = played("b-1", steered=True, capacity="50M", maxPaths=2)
    assert (figures["down_s"], figures["silent_s"]) == pytest.approx((22 / 2, 0.3 / 2))
    assert figures["link_mbps_per_chain"] == pytest.approx(200)


@pytest.mark.parametrize(
    ("stricter", "fault"), [({"bound": "1ms"}, "past its bound"), ({"bandwidth": "1M"}, "overbooked")]
)
def test_the_checker_refuses_a_plan_that_does_not_fit(stricter, fault):
    (decision,) = offline.plan(parse(world())).decisions.values()
    checker = Availability(Cluster.of(world(**stricter)), steered=False)

    def check():
        checker.decide("c", Placements.of(decision.placement))
        checker.check_capacity()

    with pytest.raises(InvalidPlanError, match=fault):
        check()


def test_every_kind_meets_the_same_failures_and_the_seed_fixes_them():
    ring = nx.cycle_graph("abcd")
    nx.set_edge_attributes(ring, 10**6, "latency")

    def drawn(kind, seed):
        return tuple(churn_failures.outages(churn_failures.generate(2, seed, ring, kind), ring, seed, 100 * DAY))

    (outages,) = {drawn(kind, 0) for kind in KINDS}
    assert {(len(outage.nodes), len(outage.links)) for outage in outages} == {(1, 0), (0, 1), (2, 2)}
    assert outages != drawn(KINDS[0], 1)
