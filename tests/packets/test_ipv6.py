"""IPv6 in the tunnels, under them, and both at once."""

import pytest

from tests.support.packet_lab import PacketLab
from tests.support.testbed import SOURCE, example_chain

FILTER, _, METER = example_chain()["spec"]["functions"]
FAR, FAR6, SOURCE6 = "198.51.100.1", "2001:db8:f::1", "2001:db8:1::2"
BOTH = ["10.1.1.0/24", "2001:db8:1::/64"]
GRANTS = [{"namespace": "default", "sources": ["10.1.0.0/16", "2001:db8:1::/48"]}]
IPV4, IPV6 = {"source": SOURCE, "server": FAR}, {"source": SOURCE6, "server": FAR6}


def steer(lab, *selectors, functions=(FILTER, METER), grants=GRANTS, **traffic):
    """The server is the router of the cloud, with an address of each version behind it."""
    exits = [{"site": "cloud", "router": lab.server, "vni": 300}]
    chain = example_chain(functions=list(functions), traffic=list(selectors or [{"sources": BOTH}]))
    lab.apply(chain, network=lab.network(**{"exits": exits, "grants": grants, "ipv6": True} | traffic), routers=False)
    lab.connect("client", "edge-a", 100, f"{FAR},{FAR6}", f"{SOURCE},{SOURCE6}")
    lab.connect("server", "cloud", 300, ",".join(BOTH), f"{FAR},{FAR6}")


@pytest.mark.parametrize(("under", "mtu"), [(4, 1450), (6, 1430)])
def test_a_dual_stack_chain_over_a_pod_network_of_either_version(underlay, tmp_path, under, mtu):
    lab = PacketLab(underlay, tmp_path, families=(under,))
    steer(lab)

    for ends, headers in ((IPV4, 52), (IPV6, 72)):
        assert lab.ask("who", **ends) == f"who {ends['source']}"
        assert lab.call("transfer", size=300_000, port=8080, **ends) == [True, mtu - headers]
        assert lab.ask("x" * 9000, **ends) == "x" * 9000
        assert lab.is_dropped("who blocked", port=9000, **ends)
        assert lab.ask("reset", "tcp", 23, **ends) == "ConnectionRefusedError"
    assert lab.probes(lambda probes: probes.round_trip).lost == 0

    steer(lab, mtu=1300)
    assert [lab.call("path_mtu", size=1350, port=53, **ends) for ends in (IPV4, IPV6)] == [1300, 1300]


def test_a_selector_takes_only_its_own_version_protocol_and_ports(lab):
    web = {"sources": BOTH[1:], "destinations": ["2001:db8:f::/126"], "protocol": "TCP", "ports": ["8000-8080"]}
    steer(lab, web, functions=[METER])
    assert lab.ask("web", "tcp", 8080, **IPV6) == "web"
    assert lab.is_dropped("other port", "tcp", 9000, **IPV6)
    assert lab.is_dropped("other protocol", "udp", 8080, **IPV6)
    assert lab.is_dropped("other version", "tcp", 8080, **IPV4)

    steer(lab, {"sources": BOTH[:1]}, functions=[METER])
    assert lab.ask("now", **IPV4) == "now"
    assert lab.is_dropped("no longer", "tcp", 8080, **IPV6)


def test_an_exit_keeps_ipv6_within_the_grant(lab):
    steer(lab, functions=[METER])
    lab.hosts["server"].ip("route add 2001:db8:2::/64 via fe80::ec:1 dev edgechain300 onlink")
    rewrite = "type nat hook postrouting priority srcnat; snat to 2001:db8:2::9"
    lab.function("meter").nft(f"table ip6 forger {{ chain c {{ {rewrite}; }}; }}")
    assert lab.is_dropped("who forged", **IPV6)

    steer(lab, functions=[METER], grants=[{"namespace": "default", "sources": ["10.1.0.0/16", "2001:db8::/32"]}])
    assert lab.ask("who granted", **IPV6) == "who granted 2001:db8:2::9"
    assert not lab.echo.has("who forged")


def test_an_ipv6_router_and_an_exit_to_a_dual_stack_pod_network(underlay, tmp_path):
    lab = PacketLab(underlay, tmp_path, families=(4, 6))
    entries, server = [{"site": "branch", "router": lab.hosts["client"].address6, "vni": 100}], lab.hosts["server"]
    chain = example_chain(functions=[METER], traffic=[{"sources": BOTH}])
    lab.apply(chain, network=lab.network(entries=entries, grants=GRANTS, ipv6=True), routers=False)
    own = f"{SOURCE},{SOURCE6}"
    lab.connect(
        "client", "edge-a", 100, f"{server.address},{server.address6}", own, gateway=lab.gateway("edge-a").address6
    )

    assert lab.ask("who", "tcp", 8080) == f"who {lab.gateway('cloud').address}"
    assert lab.ask("who", "tcp", 8080, source=SOURCE6, server=server.address6) == f"who {lab.gateway('cloud').address6}"
    assert lab.call("transfer", size=300_000, port=8080, source=SOURCE6, server=server.address6)[0]
