"""A router that reaches its gateway through a Service with a port of its own, as under NodePort and on k3s."""

from tests.support.packet_lab import TUNNEL_PORT
from tests.support.testbed import SOURCE, example_chain

METER = example_chain()["spec"]["functions"][2]
NODE_PORT = 30007


def test_replies_go_to_the_port_that_the_router_sends_to_and_no_exit_lends_its_address_for_that(lab):
    lab.router_ports = {"edge-a": NODE_PORT}
    lab.apply(example_chain(functions=[METER]), routers=False)
    node, router = lab.underlay.node, lab.hosts["client-2"]
    translate = f"ip daddr {node.address} udp dport {NODE_PORT} dnat to {lab.gateway('edge-a').address}:{TUNNEL_PORT}"
    node.nft(f"table ip service {{ chain c {{ type nat hook prerouting priority 0; {translate}; }}; }}")
    lab.connect("client", "edge-a", 100, f"{lab.server},{router.address}", SOURCE, gateway=node.address, port=NODE_PORT)
    assert lab.ask("by the node") == "by the node"

    sniffer = router.spawn("sniff", device="eth0")
    lab.ask("for the tunnel", server=router.address, port=NODE_PORT, timeout=0.3)
    lab.ask("for another port", server=router.address, port=NODE_PORT + 1, timeout=0.3)
    assert not sniffer.wait_for("for another port").has("for the tunnel")
