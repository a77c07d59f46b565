"""What docs/security.md says that a tenant cannot do with packets, though it controls its functions' pods.

Each test ends with a packet that is allowed and takes the same way, so the forbidden one would have arrived by then.
"""

import pytest

from tests.support.packet_lab import TRANSLATED, TUNNEL_PORT
from tests.support.packets import datagram, echo_reply, port_unreachable
from tests.support.testbed import SOURCE, example_chain

FILTER, NAT, METER = example_chain()["spec"]["functions"]
AT_THE_EDGE = METER | {"sites": ["edge-a"]}
FAR, VICTIM = "198.51.100.1", "10.2.0.5"
GRANTS = [{"namespace": "default", "sources": ["10.1.0.0/16"]}, {"namespace": "other", "sources": ["10.2.0.0/16"]}]
PORTS = (4000, 53)


def victims_chain():
    chain = example_chain("victim", functions=[METER], traffic=[{"sources": ["10.2.0.0/16"]}])
    return chain | {"metadata": {"name": "victim", "namespace": "other"}}


def with_exit_router(lab, *chains, grants=GRANTS):
    """The server is the router of the cloud, with the address FAR behind it."""
    exits = [{"site": "cloud", "router": lab.server, "vni": 300}]
    lab.apply(*chains, network=lab.network(exits=exits, grants=grants))
    lab.connect("server", "cloud", 300, "10.0.0.0/14", FAR)


@pytest.fixture
def entry_router(lab):
    """What the first router receives. The chain has one function, and one exchange has passed it."""
    lab.apply(example_chain(functions=[AT_THE_EDGE]))
    sniffer = lab.hosts["client"].spawn("sniff", device="edgechain100")
    assert lab.ask("first", source_port=PORTS[0]) == "first"
    return sniffer


FORGERIES = {
    "answers nothing": lambda server: datagram("203.0.113.9", VICTIM, "forged"),
    "answers nothing, for its own client": lambda server: datagram(server, SOURCE, "forged", (53, 4001)),
    "a reply from another source": lambda server: datagram("203.0.113.9", SOURCE, "forged", PORTS[::-1]),
    "a reply to another destination": lambda server: datagram(server, VICTIM, "forged", PORTS[::-1]),
    "a request turned around": lambda server: datagram(SOURCE, server, "forged", PORTS),
    "an error about nothing": lambda server: port_unreachable(server, VICTIM, datagram(VICTIM, server, "forged")),
    "an error sent elsewhere": lambda server: port_unreachable(server, VICTIM, datagram(SOURCE, server, "forged")),
    "makes the gateway send an error": lambda server: datagram(VICTIM, server, "forged", ttl=1),
}


def test_an_entry_passes_only_replies_to_what_it_let_in(lab, entry_router):
    passed = []
    for number, (name, packet) in enumerate(FORGERIES.items()):
        entry_router.lines.clear()
        lab.forge("meter", "upstream", packet(lab.server))
        lab.forge("meter", "upstream", datagram(lab.server, SOURCE, f"reply {number}", PORTS[::-1]))
        passed += [name] * entry_router.wait_for(f"reply {number}").has("forged")

    assert passed == []


def test_a_reply_whose_source_a_function_has_rewritten_is_dropped(lab, entry_router):
    rewrite = f"type filter hook forward priority 0; ip saddr {lab.server} ip saddr set 203.0.113.9;"
    lab.function("meter").nft(f"table ip forger {{ chain forward {{ {rewrite} }}; }}")
    assert lab.is_dropped("rewritten")
    lab.function("meter").nft("delete table ip forger")

    assert lab.ask("last") == "last"
    assert not entry_router.wait_for("last").has("rewritten")


def test_a_port_takes_packets_from_its_neighbour_alone(lab):
    lab.apply()
    nat, port = lab.function("nat"), lab.port(lab.forwarder_id("nat"), "upstream")

    def inject(sender, text):
        packet = datagram(SOURCE, lab.server, text).hex()
        sender.call("inject", address=nat.address, vni=port.vni, mac=port.mac, packet=packet)

    inject(lab.hosts["client-2"], "who stranger")
    inject(lab.function("filter"), "who stranger")  # it is in the chain, but the relay is in between
    inject(lab.gateway("edge-b"), "who neighbour")
    assert not lab.echo.wait_for("who neighbour").has("who stranger")


def test_an_entry_takes_a_routers_vni_from_that_router_alone(lab):
    lab.apply()

    for sender, text in ((lab.function("meter"), "who stranger"), (lab.hosts["client"], "who router")):
        target = {"address": lab.gateway("edge-a").address, "vni": 100, "mac": "02:ec:00:00:00:01"}
        sender.call("inject", packet=datagram(SOURCE, lab.server, text).hex(), **target)
    assert not lab.echo.wait_for("who router").has("who stranger")


@pytest.mark.parametrize("through_a_service", [False, True])
def test_an_exit_does_not_lend_its_address_for_a_neighbours_tunnel(lab, through_a_service):
    """The victim's function trusts the exit gateway, which sends it its replies."""
    lab.apply(example_chain(functions=[AT_THE_EDGE]), victims_chain(), network=lab.network(grants=GRANTS))
    forwarder_id = lab.forwarder_id("meter", "other/victim")
    victim, port = lab.pods[forwarder_id], lab.port(forwarder_id, "downstream", "other/victim")
    assert port.accept == (lab.gateway("cloud").address,)
    target = {"address": victim.address, "port": TUNNEL_PORT}
    if through_a_service:  # as a NodePort does, it leads to the tunnel from another port
        target = {"address": "10.96.0.7", "port": 30007}
        translate = f"ip daddr 10.96.0.7 udp dport 30007 dnat to {victim.address}:{TUNNEL_PORT}"
        lab.underlay.node.nft(
            f"table ip service {{ chain c {{ type nat hook prerouting priority 0; {translate}; }}; }}"
        )
    lab.route(target["address"])
    sniffer = victim.spawn("sniff", device=port.name)

    for sender, source, text in ((lab.hosts["client"], SOURCE, "tenant"), (lab.gateway("cloud"), "", "gateway")):
        packet = datagram(FAR, VICTIM, f"from the {text}").hex()
        sender.call("inject", vni=port.vni, mac=port.mac, packet=packet, source=source, **target)
        assert lab.ask("ping") == "ping"
    assert not sniffer.wait_for("from the gateway").has("from the tenant")


def test_an_exit_does_not_lend_its_address_for_a_routers_tunnel_port(lab):
    """A router may accept headers that Linux would not, so nothing at all may go to that port."""
    lab.apply(example_chain(functions=[AT_THE_EDGE]))
    router = lab.hosts["client-2"]
    lab.route(router.address)
    sniffer = router.spawn("sniff", device="eth0")

    lab.ask("for the tunnel", server=router.address, port=TUNNEL_PORT, timeout=0.3)
    lab.ask("for another port", server=router.address, port=TUNNEL_PORT + 1, timeout=0.3)
    assert not sniffer.wait_for("for another port").has("for the tunnel")


def test_an_exit_passes_a_dns_query_that_begins_like_a_tunnels_header(lab):
    lab.apply()
    query = "\x08\0\0\0\0\x01\0\0\0\0\0\0\x07example\x03org\0\0\x01\0\x01"

    assert lab.ask(query) == query


def test_a_gateway_sends_no_error_to_an_address_that_a_function_names(lab):
    lab.apply(example_chain(functions=[AT_THE_EDGE]))
    bystander = lab.hosts["client-2"]
    sniffer = bystander.spawn("sniff", device="eth0")

    # It belongs to no connection, and its TTL ends at the relay.
    lab.forge("meter", "downstream", echo_reply(bystander.address, lab.server, "forged", ttl=1))
    lab.gateway("edge-b").call("ask", text="last", protocol="udp", source="", server=bystander.address, port=7)
    assert not sniffer.wait_for("last").has("forged")


def test_an_exit_router_gets_the_addresses_unchanged_and_within_the_grant(lab):
    with_exit_router(lab)
    lab.hosts["server"].ip("address add 169.254.77.1 dev edgechain300")
    lab.route(FAR, "169.254.77.1")
    flow = {"server": FAR, "source_port": 5353}

    assert lab.ask("who udp", **flow) == f"who udp {TRANSLATED}"
    assert lab.ask("who tcp", "tcp", 8080, server=FAR) == f"who tcp {TRANSLATED}"
    assert lab.is_dropped("link-local", "tcp", 8080, server="169.254.77.1")

    # The chain's own claim is still granted, but the NAT's address is not. That also ends a flow that is open.
    with_exit_router(lab, grants=[{"namespace": "default", "sources": ["10.1.1.0/24"]}])
    assert lab.is_dropped("who beyond", server=FAR)
    assert lab.is_dropped("who beyond", **flow)
    assert not lab.echo.has("who beyond")


def test_an_exit_to_the_pod_network_keeps_to_the_granted_destinations(lab):
    granted = {"sources": ["10.1.1.0/24"], "destinations": [f"{lab.server}/32"]}
    network = lab.network(grants=[{"namespace": "default", **granted}])
    lab.apply(example_chain(functions=[METER], traffic=[granted]), network=network)
    bystander = lab.hosts["client-2"].spawn("serve")

    lab.forge("meter", "downstream", datagram(SOURCE, lab.hosts["client-2"].address, "who beyond"))
    lab.forge("meter", "downstream", datagram(SOURCE, lab.server, "who granted"))
    lab.echo.wait_for("who granted")
    assert not bystander.has("who beyond")


def test_a_function_cannot_answer_another_chains_connection_at_a_shared_exit(lab):
    with_exit_router(lab, example_chain(functions=[METER]), victims_chain())
    lab.hosts["client"].ip(f"address add {VICTIM} dev edgechain100")
    lab.route(FAR)
    assert lab.ask("open", source=VICTIM, source_port=PORTS[0], server=FAR) == "open"
    sniffer = lab.hosts["server"].spawn("sniff", device="edgechain300")

    lab.forge("meter", "downstream", datagram(FAR, VICTIM, "forged", PORTS[::-1]))
    lab.forge("meter", "downstream", port_unreachable(SOURCE, VICTIM, datagram(VICTIM, FAR, "forged")))
    lab.forge("meter", "downstream", datagram(SOURCE, FAR, "last"))
    assert not sniffer.wait_for("last").has("forged")


def test_only_the_ingress_side_can_open_a_connection(lab):
    with_exit_router(lab, example_chain(functions=[METER]))
    lab.route(FAR)
    sniffer = lab.function("meter").spawn("sniff", device=lab.port(lab.forwarder_id("meter"), "downstream").name)

    assert lab.is_dropped("uninvited", on="server", source=FAR, server=SOURCE)
    assert lab.ask("invited by the client", server=FAR) == "invited by the client"
    assert not sniffer.wait_for("by the client").has("uninvited")
