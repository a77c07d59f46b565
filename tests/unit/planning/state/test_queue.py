"""Freed room wakes only the chains that it could help, and one that is woken in vain backs off."""

import math

import pytest

from edgechain.inputs.manifests import parse
from edgechain.planning.planner import Planner
from edgechain.planning.state.node_exceptions import NodeExceptions
from edgechain.planning.state.queue import REFRESH
from tests.support.builders import chain, function, line, link, network, node, pod, priority_class, template
from tests.support.live import delta_between

WAITING = ("default", "waiting")


class Cluster:
    """Its clock stands still unless a test moves it."""

    def __init__(self, *manifests):
        self.now, self._manifests = 0, {manifest["metadata"]["name"]: manifest for manifest in manifests}
        self._snapshot = parse(manifests).snapshot
        self.planner = Planner(self._snapshot, node_exceptions=NodeExceptions(), clock=lambda: self.now)
        self.planner.run(one_by_one=True)
        assert self.planner.decisions[WAITING].refusal

    def change(self, *manifests, delete=()):
        """Returns the seconds until a chain is tried."""
        self._manifests |= {manifest["metadata"]["name"]: manifest for manifest in manifests}
        self._manifests = {name: manifest for name, manifest in self._manifests.items() if name not in delete}
        before, self._snapshot = self._snapshot, parse(self._manifests.values()).snapshot
        self.planner.update(delta_between(before, self._snapshot, NodeExceptions()))
        return self.planner.seconds_until_work

    def run(self):
        self.planner.run()
        return self.planner.decisions[WAITING]


def full_cluster():
    """The chain needs 4 CPUs on a fast node within 5 ms. Pods keep them from it at a, and c is too far."""
    fast = {"fast": "yes"}
    nodes = node("a-1", cpu=4, labels=fast), node("a-2", cpu=4), node("c-1", cpu=8, labels=fast), node("z-1", cpu=4)
    pods = (
        pod("small", "a-1", 1),
        pod("big", "a-1", 3),
        pod("slow", "a-2", 4),
        pod("far", "c-1", 8),
        pod("abroad", "z-1", 4),
    )
    needy = function("f", template=template(4, nodeSelector=fast))
    return Cluster(network([link("a", "c", "9ms")]), *nodes, *pods, needy, chain("waiting", ["f"], maxLatency="5ms"))


@pytest.mark.parametrize("ended", ["abroad", "slow", "far", "small"])
def test_a_pod_whose_room_cannot_help_wakes_nobody(ended):
    assert full_cluster().change(delete=[ended]) == REFRESH


def test_the_last_pod_in_the_way_wakes_the_chain():
    cluster = full_cluster()
    cluster.change(delete=["small"])

    assert cluster.change(delete=["big"]) == 0
    assert cluster.run().placement


@pytest.mark.parametrize(
    ("changed", "seconds"),
    [
        (node("a-3", cpu=4, labels={"fast": "yes"}), 0),
        (node("a-1", cpu=8, labels={"fast": "yes"}), 0),
        (node("a-3", cpu=4), REFRESH),
        (node("a-1", cpu=4, labels={"fast": "yes", "new": "label"}), REFRESH),
        (node("c-2", cpu=4, labels={"fast": "yes"}), REFRESH),
    ],
)
def test_a_node_wakes_a_chain_that_it_has_room_for(changed, seconds):
    assert full_cluster().change(changed) == seconds


def test_a_chain_that_lacks_bandwidth_is_woken_by_that_alone():
    net = network([link("a", "b", bandwidth="100M"), link("b", "c", bandwidth="1G")])
    others = chain("hog", ["f"]), chain("elsewhere", ["f"], "c")
    cluster = Cluster(net, node("b-1"), pod("p", "b-1"), function("f"), *others, chain("waiting", ["f"]))

    assert cluster.change(delete=["p", "elsewhere"]) == REFRESH
    assert cluster.change(delete=["hog"]) == 0
    assert cluster.run().placement


def test_a_refusal_is_renewed_after_a_change_that_could_not_help_and_then_left_alone():
    cluster = full_cluster()
    assert cluster.planner.seconds_until_work == math.inf

    cluster.now += cluster.change(delete=["small"])
    assert cluster.run().refusal.available == 1000
    assert cluster.planner.seconds_until_work == math.inf


def two_functions_and_room_for_one(*more, **spec):
    nodes = node("a-1", cpu=2), pod("stays", "a-1"), pod("flaps", "a-1")
    return Cluster(
        network(line("a", "b")), *nodes, function("f"), function("g"), chain("waiting", ["f", "g"], **spec), *more
    )


def flap(cluster):
    cluster.change(pod("flaps", "a-1"))
    return cluster.change(delete=["flaps"])


def test_a_chain_that_is_woken_in_vain_backs_off_until_it_is_edited():
    cluster, waits = two_functions_and_room_for_one(), []
    for _ in range(8):
        waits.append(flap(cluster))
        cluster.now += waits[-1]
        assert cluster.run().refusal

    assert waits == [0, 0.5, 1, 2, 4, 8, 10, 10]
    assert cluster.change(chain("waiting", ["f"])) == 0


def test_a_chain_of_lower_priority_cannot_take_the_room_of_one_that_backs_off():
    cluster = two_functions_and_room_for_one(priority_class("high", 1), priorityClassName="high")
    flap(cluster)
    cluster.run()
    assert cluster.change(delete=["stays"]) > 0

    cluster.change(function("h", 2), chain("newcomer", ["h"]))
    assert cluster.run().placement
