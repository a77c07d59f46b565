"""Packets through the example: filter at edge-a, a relay at edge-b, and nat and meter in the cloud."""

from tests.support.packet_lab import TRANSLATED
from tests.support.testbed import SOURCE, example_chain

FILTER, NAT, METER = example_chain()["spec"]["functions"]


def test_tcp_and_udp_pass_every_function_in_order(lab):
    def counts():
        return [sum(lab.counted(name).values()) for name in ("filter", "nat", "meter")]

    lab.apply()
    for protocol, port in (("tcp", 8080), ("udp", 53)):
        before = counts()
        assert lab.ask(f"who {protocol}", protocol, port) == f"who {protocol} {lab.gateway('cloud').address}"
        assert all(now > then for now, then in zip(counts(), before, strict=True))
    assert lab.counted("meter").keys() == {TRANSLATED, lab.server}


def test_the_firewall_blocks_what_it_should(lab):
    lab.apply()

    assert lab.is_dropped("who blocked", "tcp", 9000)
    assert lab.is_dropped("who blocked", "udp", 9000)
    assert lab.ask("who blocked", "tcp", 23) == "ConnectionRefusedError"  # its own reset finds the way back
    assert lab.ask("who allowed", "tcp", 8080).startswith("who allowed")
    assert not lab.echo.wait_for("who allowed").has("who blocked")
    for protocol, port in (("tcp", 9000), ("udp", 9000), ("tcp", 23)):  # the server itself would answer
        assert lab.ask("open", protocol, port, source="127.0.0.1", server="127.0.0.1", on="server") == "open"


def test_a_closed_port_at_the_server_is_reported_to_the_client(lab):
    lab.apply(example_chain(functions=[NAT, METER]))

    assert lab.ask("nobody listens", port=7) == "ConnectionRefusedError"


def test_only_the_selected_packets_enter(lab):
    lab.apply()
    lab.hosts["client"].ip("address add 10.1.2.2 dev edgechain100")
    assert lab.is_dropped("who unclaimed", source="10.1.2.2")
    assert lab.is_dropped("who unclaimed", on="client-2")

    selector = {"destinations": [f"{lab.server}/32"], "protocol": "UDP", "ports": [7, "50-60"]}
    lab.apply(example_chain(traffic=[{"sources": ["10.1.1.0/24"]}, {"sources": ["10.1.2.0/24"], **selector}]))
    assert lab.is_dropped("who unclaimed", "tcp", 8080, source="10.1.2.2")
    assert lab.ask("who claimed", source="10.1.2.2").startswith("who claimed")
    assert not lab.echo.wait_for("who claimed").has("who unclaimed")


def test_two_chains_share_instances_without_mixing(lab):
    """Both clients use one address and one port, so only where they enter tells their connections apart."""
    lab.functions["second-meter"] = lab.functions["meter"]
    members = [FILTER, NAT, METER | {"function": "second-meter"}]
    lab.apply(example_chain(), example_chain("second", ingress=["branch-2"], functions=members))
    first, second = (lab.planned.instances(name) for name in ("browsing", "second"))
    assert first[:2] == second[:2]
    assert first[2] != second[2]

    for client in ("client", "client-2", "client", "client-2", "client-2"):
        assert lab.ask(client, on=client, source_port=5353) == client
    assert [lab.counted("meter", chain)[TRANSLATED] for chain in ("browsing", "second")] == [2, 3]

    flows = lab.function("filter").run("cat", "/proc/net/nf_conntrack").splitlines()
    assert len([flow for flow in flows if f"src={SOURCE}" in flow and "sport=5353" in flow]) == 2
    for client in ("client", "client-2"):
        assert lab.ask(client, "tcp", 8080, on=client, source_port=5353) == client


def test_a_chain_can_pass_one_instance_twice(lab):
    lab.apply(example_chain(functions=[FILTER, NAT, METER, METER | {"name": "again", "function": "meter"}]))
    assert lab.forwarder_id("meter") == lab.forwarder_id("again")

    assert lab.ask("twice") == "twice"
    assert lab.counted("meter")[TRANSLATED] == 2


def test_one_gateway_can_be_both_entry_and_exit(lab):
    lab.apply(example_chain(functions=[FILTER], egress=None))

    assert lab.ask("who", "tcp", 8080) == f"who {lab.gateway('edge-a').address}"


def test_the_others_of_a_parallel_stage_see_a_copy(lab):
    """The copy is the filter's to drop, and the original gets through all the same."""
    lab.apply(example_chain(functions=[NAT, METER | {"parallel": True}, FILTER | {"parallel": True}], maxLatency=None))

    assert lab.ask("who copied", port=9000).startswith("who copied")
    assert lab.counted("meter") == {SOURCE: 1, lab.server: 1}
    lab.ask("who last")
    assert lab.echo.wait_for("who last").lines.count("who copied") == 1


def test_the_entry_closes_while_any_member_is_not_ready(lab):
    chain = example_chain(functions=[FILTER, NAT, METER | {"parallel": True}])
    lab.apply(chain)
    assert lab.ask("open") == "open"

    lab.apply(chain, down=["meter"])
    assert lab.is_dropped("closed")


def test_a_function_passes_nothing_once_its_sidecar_has_ended(lab):
    lab.apply()
    assert lab.ask("open") == "open"

    lab.forwarders[lab.forwarder_id("meter")].stop()
    assert lab.is_dropped("who closed")
    assert not lab.echo.has("who closed")


def test_packets_larger_than_the_tunnels_get_through(lab):
    lab.apply()
    assert lab.ask("x" * 9000) == "x" * 9000
    assert lab.call("transfer", size=1_000_000, port=8080) == [True, 1450 - 52]

    lab.apply(network=lab.network(mtu=1200))
    assert lab.call("transfer", size=100_000, port=8080) == [True, 1200 - 52]
    assert lab.call("path_mtu", size=1400, port=53) == 1200
    assert lab.ask("x" * 9000) == "x" * 9000


def test_the_server_is_told_of_a_reply_that_is_too_large_for_the_tunnels(lab):
    lab.apply()

    lab.ask("x" * 1460, timeout=0.3)  # the reply fits the pod network, and may not be fragmented
    assert "mtu 1450" in lab.hosts["server"].run("ip", "route", "get", lab.gateway("cloud").address)
