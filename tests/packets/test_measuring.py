"""Counters and probes."""

from tests.support.packets import datagram
from tests.support.testbed import SOURCE, example_chain

FILTER, NAT, METER = example_chain()["spec"]["functions"]
MILLISECOND = 10**6


def traffic(lab, chain="browsing"):
    lab.measure()
    return {name: count for name, count in lab.counts[chain].items() if count and not name.startswith("probes")}


def is_quick(probes):
    return probes.round_trip and probes.round_trip < 20 * MILLISECOND


def test_each_chain_has_its_own_packets_and_bytes(lab):
    lab.apply(example_chain(), example_chain("second", ingress=["branch-2"]))

    for client in ("client", "client", "client-2"):
        assert lab.ask("x" * 72, on=client)
    assert lab.is_dropped("x" * 72, port=9000)  # by the firewall

    packets = {"entered": 3, "delivered": 2, "replied": 2}
    assert traffic(lab) == packets | {f"{name} bytes": 100 * count for name, count in packets.items()}
    assert traffic(lab, "second")["entered"] == 1


def test_counts_outlast_changes_of_the_table_and_its_restoring(lab):
    lab.apply()
    for change in (
        lambda: lab.apply(example_chain(), example_chain("second", ingress=["branch-2"])),
        lambda: lab.apply(network=lab.network(mtu=1300)),
        lambda: [forwarder.order("restore") for forwarder in lab.forwarders.values()],
    ):
        assert lab.ask("once") == "once"
        change()

    assert (traffic(lab)["entered"], traffic(lab)["replied"]) == (3, 3)


def test_drops_are_counted_by_cause(lab):
    chain = example_chain(functions=[METER])
    lab.apply(chain)
    lab.forge("meter", "downstream", datagram(SOURCE, "169.254.77.1", "link-local"))
    lab.forge("meter", "upstream", datagram(lab.server, SOURCE, "answers nothing"))
    assert lab.ask("last") == "last"

    lab.apply(chain, down=["meter"])
    assert lab.is_dropped("closed")
    upstream = lab.port(lab.forwarder_id("meter"), "upstream")
    target = {"address": lab.function("meter").address, "vni": upstream.vni, "mac": upstream.mac}
    lab.gateway("edge-b").call("inject", packet=datagram(SOURCE, lab.server, "on its way").hex(), **target)

    causes = ("not_granted", "wrong_direction", "not_ready", "function_down")
    assert [traffic(lab).get(cause) for cause in causes] == [1, 1, 1, 1]


def test_probes_pass_a_strict_firewall_and_reach_nobody(lab):
    lab.apply(network=lab.network(exits=[{"site": "cloud", "router": lab.server, "vni": 300}]))
    lab.connect("server", "cloud", 300, "10.0.0.0/14", "198.51.100.1")
    sniffers = [lab.hosts[host].spawn("sniff", device="eth0") for host in ("client", "server")]
    hooks = ("prerouting priority -500", "input priority 0", "forward priority 0")
    chains = "".join(
        f"chain c{n} {{ type filter hook {hook}; iifname != eth0 drop; }}; " for n, hook in enumerate(hooks)
    )
    lab.function("filter").nft(f"table inet strict {{ {chains} }}")
    assert lab.probes(lambda probes: probes.sent).lost == 0
    sent = lab.counts["browsing"]["probes"]

    assert lab.probes(lambda probes: probes.sent >= sent + 2).lost == 0
    assert [sniffer.lines for sniffer in sniffers] == [["listening"]] * 2
    assert (lab.counted("meter"), traffic(lab)) == ({}, {})


def test_probes_take_the_chains_own_path_and_see_a_slow_link(lab):
    """Only the first chain passes edge-b, whose gateway gets each packet 20 ms late, once in each direction."""
    lab.apply(example_chain(), example_chain("near", ingress=["branch-2"], functions=[FILTER], egress=None))
    lab.underlay.node.spawn("delay", address=lab.gateway("edge-b").address, seconds=0.02)

    slow = lab.probes(lambda probes: (probes.round_trip or 0) >= 40 * MILLISECOND)
    packets = lab.call("round_trip", times=11, port=53) * 10**9
    assert slow.round_trip / 2 < packets < slow.round_trip * 2
    assert lab.probes(is_quick, "near")


def test_probes_are_lost_where_packets_are(lab):
    lab.apply(example_chain(), example_chain("near", ingress=["branch-2"], functions=[FILTER], egress=None))
    lab.probes(lambda probes: probes.round_trip)

    lab.forwarders.pop(lab.forwarder_id("nat")).stop()
    assert lab.probes(lambda probes: probes.lost >= 2)
    assert lab.counts["browsing"]["probes_lost"] >= 2
    assert lab.measure()["near"].lost == 0


def test_a_parallel_stage_does_not_double_the_probes(lab):
    lab.apply(example_chain(functions=[FILTER, NAT, METER | {"parallel": True}]))

    probes = lab.probes(lambda probes: probes.sent >= 2)
    assert (probes.lost, lab.counts["browsing"]["probes"]) == (0, probes.sent)


def test_gateways_measure_the_link_between_them(lab):
    lab.apply()
    lab.probe_link("edge-a", "edge-b")
    lab.probe_link("edge-a", "cloud")
    lab.underlay.node.spawn("delay", address=lab.gateway("edge-b").address, seconds=0.02)

    assert lab.probes(lambda probes: (probes.round_trip or 0) >= 20 * MILLISECOND, "edge-a:edge-b").lost == 0
    assert lab.probes(is_quick, "edge-a:cloud")
