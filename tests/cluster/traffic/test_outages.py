"""What the operator makes of the gateways' reports: failovers, lost replicas, and repairs that do not wait."""

import pytest

from edgechain_forwarder.feed import FeedError
from tests.support.builders import function, line
from tests.support.clusters import OPERATOR_NAMESPACE, condition
from tests.support.moves import INSTANCE, chain_where, functions, path_id, paths, protected
from tests.support.steered_world import LINKS, OURS, at, gateways, ready
from tests.support.steering import claiming, steered

C = "default/c"


def when(cluster, forwarders, holds, what):
    """Wait for something of the chain, and meanwhile play each new pod's forwarder."""

    def probe(found):
        forwarders.start_all()
        return holds(found)

    return chain_where(cluster, "c", probe, what)


def is_true(type_):
    return lambda found: condition(found, type_).get("status") == "True" and "previousPlacement" not in found["status"]


def test_a_failover_is_recorded_and_the_standby_is_rebuilt_off_the_dead_node(cluster, operator, forwarders):
    for name in ("c-2", "c-3"):
        cluster.add_node(name, "c")
    cluster.apply(steered(LINKS), function("f"), at("c", standby={}))
    before = when(cluster, forwarders, lambda c: is_true("Protected")(c) and is_true("Ready")(c), "to be protected")
    assert "both paths need the node of the gateway at b and d" in condition(before, "Protected")["message"]
    entry, (dead,) = forwarders.on("b-1"), functions(before, "node")

    entry.report_faults(down={C: (0,)}, failovers={C: (1,)})
    after = cluster.wait("sfc/c", "Protected", "False", reason="StandbyDown")
    assert after["status"]["placement"]["functions"] == before["status"]["otherPaths"][0]["placement"]["functions"]
    assert ready(cluster)[0] == "True"

    forwarders.kill(dead)

    def has_left(found):
        return dead not in str(found["status"]["otherPaths"][0].get("placement", {"functions": dead})["functions"])

    when(cluster, forwarders, has_left, "to get another standby")
    entry.report_faults()
    when(cluster, forwarders, is_true("Protected"), "to be protected again")
    operator.restart()
    assert path_id(protected(cluster, "c")) == 1


def test_dead_probes_move_a_chain_only_off_a_node_that_is_silent_too(cluster, forwarders):
    cluster.add_node("c-2", "c")
    cluster.apply(steered(LINKS), function("f", shared=False), at("c"))
    (node,) = functions(when(cluster, forwarders, is_true("Ready"), "to be Ready"), "node")
    entry, sidecar = forwarders.on("b-1"), forwarders.on(node, "default")
    with pytest.raises(FeedError, match="only a gateway may report faults"):
        sidecar.report_faults(down={C: (0,)})

    entry.report_faults(down={C: (0,)})
    cluster.until(lambda: sidecar.calls > 3, "three roll calls")
    assert functions(cluster.get("sfc/c"), "node") == [node]

    forwarders.kill(node)
    entry.report_faults(down={C: (0,)})
    moved = when(cluster, forwarders, lambda c: functions(c, "node") not in ([node], []), "to move")
    assert f"probes were lost at the node {node}" in moved["status"]["placement"]["movedBecause"]


def test_a_chain_is_routed_around_a_link_whose_gateways_cannot_reach_each_other(cluster, forwarders):
    links = [*line("a", "b", "d"), *line("b", "c", "d")]
    cluster.apply(steered(links), function("f"), claiming("c", [{"name": "f", "sites": ["b"]}], egress="d"))
    assert paths(when(cluster, forwarders, is_true("Ready"), "to be Ready"))[-1] == "bd"
    entry, exit_ = map(forwarders.on, ("b-1", "d-1"))
    cluster.until(lambda: exit_.address in entry.monitored(), "the entry to probe the exit")

    entry.report_faults(down={C: (0,)}, unreachable=(exit_.address,))
    when(cluster, forwarders, lambda found: paths(found)[-1:] == ["bcd"], "to be rerouted")


def test_the_service_follows_the_replica_that_answers_and_does_not_go_back(cluster, operator, forwarders):
    def selected():
        name = gateways(cluster)["b"]["instance"]
        return cluster.get(f"service/{name}", namespace=OPERATOR_NAMESPACE)["spec"]["selector"][INSTANCE]

    def marked():
        return [replica["instance"] for replica in gateways(cluster)["b"]["replicas"] if replica.get("active")]

    cluster.add_node("b-2", "b")
    cluster.apply(steered(LINKS, gatewayReplicas=2), function("f"), at("c"))
    entry = when(cluster, forwarders, is_true("Ready"), "to be Ready")["status"]["entry"]
    replicas = [forwarders.on(node) for node in ("b-1", "b-2")]
    cluster.until(lambda: marked() == [selected()], "the active replica to be in status")
    active, passive = sorted(replicas, key=lambda one: one.pod["metadata"]["labels"][INSTANCE] != selected())
    cluster.until(lambda: active.address in passive.monitored(), "the replicas to probe each other")

    forwarders.kill(active.pod["spec"]["nodeName"])
    passive.report_faults(unreachable=(active.address,))
    successor = passive.pod["metadata"]["labels"][INSTANCE]
    cluster.until(lambda: marked() == [selected()] == [successor] and not passive.table.is_passive, "the other replica")

    operator.restart()
    cluster.apply(steered(LINKS, gatewayReplicas=2, mtu=1300))
    cluster.until(lambda: passive.table.mtu == 1300, "the new leader's table")
    assert (passive.table.is_passive, selected(), cluster.get("sfc/c")["status"]["entry"]) == (False, successor, entry)

    cluster.apply(steered(LINKS))
    cluster.until(lambda: len(cluster.items("deployments", **OURS)) == 3, "the second replica to go")


def test_a_lone_entry_that_nobody_reaches_moves_with_the_function_beside_it(cluster, forwarders):
    cluster.apply(steered(LINKS), function("f"), at("b"))
    entry = when(cluster, forwarders, is_true("Ready"), "to be Ready")["status"]["entry"]
    cluster.add_node("b-2", "b")
    gateway, relay = map(forwarders.on, ("b-1", "c-1"))
    cluster.until(lambda: gateway.address in relay.monitored(), "the relay to probe the entry")

    forwarders.kill("b-1")
    relay.report_faults(unreachable=(gateway.address,))
    successor = forwarders.start("gateway-b")
    cluster.until(lambda: successor.table and not successor.table.is_passive, "the next pod to be the active one")
    successor.report_faults(down={C: (0,)})
    found = when(cluster, forwarders, lambda c: functions(c, "node") == ["b-2"] and is_true("Ready")(c), "to move")
    assert (gateways(cluster)["b"]["node"], found["status"]["entry"]) == ("b-2", entry)
