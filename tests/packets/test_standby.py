"""Standby paths and the replicas of gateways, with the operator away."""

import pytest

from tests.support.clusters import eventually
from tests.support.failover_lab import SOURCE
from tests.support.packets import datagram
from tests.support.steered_cache import placed

LONGEST_SILENCE = 0.3
FIRST, STANDBY = placed("abd", "meter@b-1"), placed("acd", "meter@c-1", path_id=1)
ONE_EACH = ("a-1", "b-1", "c-1", "d-1")


def assert_brief(figures, event):
    print(f"{event}: {figures}")
    assert 0 < figures["silence"] <= LONGEST_SILENCE


def takes(lab, instance):
    """Whether a question and its answer both pass this meter."""
    before = lab.passed(instance)
    assert lab.gets_through()
    return all(lab.passed(instance).get(source, 0) > before.get(source, 0) for source in (SOURCE, lab.server))


def test_a_standby_takes_over_from_a_dead_node_and_keeps_the_packets(diamond):
    diamond.start(*ONE_EACH)
    diamond.apply(FIRST, standbys=[STANDBY])
    assert takes(diamond, "meter-b-1")
    assert (diamond.passed("meter-c-1"), diamond.faults().failovers) == ({}, {})

    with diamond.streaming() as echoes, diamond.streaming("stream") as tcp:
        diamond.kill_node("b-1")
    assert_brief(echoes, "a function's node dies")
    assert tcp["blocks"] > 1  # the connection has outlasted it, since a meter keeps no state
    assert (diamond.faults().down, diamond.faults().failovers) == ({"default/c": (0,)}, {"default/c": (1,)})

    diamond.heal()
    diamond.until_up([0, 1])
    assert takes(diamond, "meter-c-1")
    diamond.forwarders["a"].stop()
    diamond.start_forwarder("a").order("restore")
    diamond.until_up([0, 1])
    assert takes(diamond, "meter-c-1")

    with diamond.streaming() as echoes:
        diamond.cut("c", "d")
    assert_brief(echoes, "a link of the standby dies")
    assert takes(diamond, "meter-b-1")


def test_no_packet_passes_around_a_function_that_is_killed(diamond):
    diamond.start(*ONE_EACH)
    diamond.apply(FIRST, standbys=[STANDBY])

    with diamond.streaming() as echoes:
        diamond.forwarders.pop("meter-b-1").stop()
    assert_brief(echoes, "a function's pod is killed")
    answered, meters = echoes["sent"] - echoes["lost"], [diamond.passed(f"meter-{node}") for node in ("b-1", "c-1")]
    assert all(sum(meter[source] for meter in meters) >= answered for source in (SOURCE, diamond.server))

    diamond.forwarders.pop("meter-c-1").stop()
    assert diamond.call("ask", text="who goes there", protocol="udp", port=53, timeout=0.5) == "TimeoutError"
    assert not diamond.echo.has("who goes there")


@pytest.mark.parametrize("exit_router", [False, True])
def test_replies_follow_a_failover_though_the_client_sends_nothing(diamond, exit_router):
    diamond.start(*ONE_EACH, exit_router=exit_router)
    diamond.apply(FIRST, standbys=[STANDBY])

    with diamond.streaming("download") as figures:
        diamond.cut("a", "b")
    assert_brief(figures, "a link dies under a download")

    diamond.heal()
    with diamond.streaming("download") as figures:
        diamond.apply(STANDBY, standbys=[FIRST])  # the operator records the switch
        assert diamond.faults().failovers == {}
        diamond.apply(FIRST, standbys=[STANDBY])  # and then asks for one
    assert figures["lost"] == 0
    assert takes(diamond, "meter-b-1")


def test_the_errors_of_the_entry_and_of_the_exit_take_the_standby_too(diamond):
    diamond.start(*ONE_EACH, exit_router=True)
    diamond.apply(FIRST, standbys=[STANDBY])
    diamond.kill_node("b-1")
    eventually(diamond.gets_through, "the failover")

    diamond.pods["a"].ip("link set ecrouter100 mtu 1100")
    diamond.call("ask", text="x" * 1300, protocol="udp", port=53, timeout=0.3)
    assert " mtu 1100" in diamond.host.run("ip", "route", "get", SOURCE)
    diamond.pods["d"].ip("link set ecrouter300 mtu 1000")
    assert diamond.call("path_mtu", size=1300, port=53) == 1000


def test_an_outage_of_both_paths_changes_nothing(diamond):
    diamond.start(*ONE_EACH)
    diamond.apply(FIRST, standbys=[STANDBY])

    diamond.kill_node("d-1")
    eventually(lambda: diamond.faults().down == {"default/c": (0, 1)}, "both paths to be down")
    diamond.heal()
    diamond.until_up([0, 1])
    assert diamond.faults().failovers == {}


def test_the_timers_set_how_soon_a_standby_takes_over(diamond):
    diamond.start(*ONE_EACH, failover={"intervalMilliseconds": 100, "multiplier": 15})
    diamond.apply(FIRST, standbys=[STANDBY])

    with diamond.streaming() as echoes:
        diamond.kill_node("b-1")
    assert 0.7 < echoes["silence"] < 2


def test_a_chain_without_a_standby_outlasts_the_nodes_of_a_relay_and_of_its_exit(diamond):
    diamond.start("a-1", "b-1", "b-2", "d-1", "d-2")
    diamond.apply(placed("abd", "meter@a-1"))

    for node, event in (("b-1", "a relay's node dies"), ("d-1", "the exit's node dies")):
        with diamond.streaming() as echoes:
            diamond.kill_node(node)
        assert_brief(echoes, event)
    assert diamond.pods["d"].address in diamond.faults("d-replica").unreachable
    assert diamond.call("flows", ports=[4000]) == [diamond.pods["d-replica"].address]


def test_a_node_that_has_a_function_and_the_exit_takes_neither_path_with_it(diamond):
    diamond.start("a-1", "b-1", "d-1", "d-2")
    diamond.apply(placed("abd", "meter@d-1"), standbys=[placed("abd", "meter@d-2", path_id=1)])

    with diamond.streaming() as echoes:
        diamond.kill_node("d-1")
    assert_brief(echoes, "the node of a function and of the exit dies")

    diamond.heal()
    diamond.apply(placed("abd", "meter@d-2", path_id=1), standbys=[placed("abd", "meter@d-1")])
    with diamond.streaming() as echoes:
        diamond.kill_node("b-1")  # its lone gateway relays only one of the two paths
    assert echoes["silence"] <= LONGEST_SILENCE


def test_a_sidecars_monitor_lets_it_touch_no_connection(diamond):
    """Its reflector is at the exit, whose replies are in no zone."""
    diamond.start("a-1", "d-1", "d-2")
    diamond.apply(placed("abd", "meter@a-1"))
    assert diamond.call("flows", ports=[4000]) == [diamond.pods["d"].address]
    _, table = diamond.operator.update_for("meter-a-1", "", 3)
    (monitor,) = (own.ports[0] for own in table.sections().values() if own.pipes[0].role == "monitor")

    def replies():
        counts, _ = diamond.forwarders["a"].order("measure")
        return counts.get("default/c", {}).get("replied", [0])[0]

    def tracked():
        return diamond.pods["d"].run("cat", "/proc/net/nf_conntrack")

    diamond.pods["d"].run("sh", "-c", "echo 1 >/proc/sys/net/netfilter/nf_conntrack_acct")
    diamond.call("flows", ports=[4001])
    assert replies() == 2
    (before,) = (line.count("packets=1 ") for line in tracked().splitlines() if "sport=4001 " in line)
    forged = datagram(diamond.server, diamond.pods["d"].address, "forged", ports=(53, 4001)).hex()
    target = {"address": diamond.pods["d"].address, "vni": monitor.send[0].vni, "mac": monitor.peer_mac}
    diamond.pods["meter-a-1"].call("inject", packet=forged, **target)

    assert replies() == 0
    assert [line.count("packets=1 ") for line in tracked().splitlines() if "sport=4001 " in line] == [before] == [2]
