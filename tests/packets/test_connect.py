"""examples/traffic/connect between two network namespaces, of which the far one has a gateway's MAC address."""

import json
import sys

import pytest

from tests.support.clusters import CommandError
from tests.support.namespaces import Namespace, Process
from tests.support.testbed import TRAFFIC

CONNECT, TUNNEL, PORT, VNI = TRAFFIC / "connect", "edgechain100", "14789", "100"
UNDERLAYS = {4: ("192.0.2.1", "192.0.2.2", 24), 6: ("2001:db8::1", "2001:db8::2", 64)}
BEYOND = ("198.51.100.1", "2001:db8:2::1")
DROP_FRAGMENTS = """table inet whole {
    chain first {
        type filter hook prerouting priority -500;
        ip frag-off & 0x3fff != 0 drop
        exthdr frag exists drop
    }
}
"""
SINK = """
import socket, sys, threading
own = socket.socket(socket.AF_INET6, socket.SOCK_DGRAM)
own.setsockopt(socket.IPPROTO_IPV6, socket.IPV6_V6ONLY, 0)
own.bind(("", 9000))
def report():
    while True:
        print(len(own.recv(65535)), "bytes", flush=True)
threading.Thread(target=report, daemon=True).start()
print("listening", flush=True)
sys.stdin.read()
"""
SEND = """
import socket, sys
family = socket.AF_INET6 if ":" in sys.argv[1] else socket.AF_INET
socket.socket(family, socket.SOCK_DGRAM).sendto(bytes(int(sys.argv[2])), (sys.argv[1], 9000))
"""


@pytest.fixture
def ends(_namespaces_are_possible):
    """The router and the far end, with no link yet."""
    made = [Namespace(Process("unshare", "--net", "sh", "-c", "echo ready; exec cat"), None) for _ in range(2)]
    try:
        for end in made:
            settings = "echo 0 >ipv6/conf/default/accept_dad; echo 0 >ipv6/conf/default/disable_ipv6"
            end.run("sh", "-ec", f"cd /proc/sys/net; {settings}; echo 0 | tee ipv4/conf/*/rp_filter")
            end.ip("link set lo up")  # Linux refuses an IPv4 next hop where there is no IPv4 address at all
        yield made
    finally:
        for end in made:
            end.stop()


def tunnel_mtu(router):
    return json.loads(router.run("ip", "-json", "link", "show", TUNNEL))[0]["mtu"]


@pytest.mark.parametrize(
    ("family", "link_mtu", "route_mtu", "path_mtu", "expected"),
    [
        (4, 1500, "", "", 1450),
        (4, 1450, "", "", 1400),
        (6, 1500, "", "", 1430),
        (6, 1450, "", "", 1380),
        (4, 1500, "mtu lock 1400", "", 1350),
        (6, 1500, "mtu 1400", "", 1330),
        (4, 1500, "", "1400", 1350),
        (4, 9000, "", "", 1450),
        (4, 9000, "", "9000", 8950),
    ],
)
def test_the_largest_packet_of_each_family_fits_the_path(ends, family, link_mtu, route_mtu, path_mtu, expected):
    router, far = ends
    near_address, far_address, prefix = UNDERLAYS[family]
    router.ip(
        f"link add wire mtu {link_mtu} up type veth peer name wire mtu {link_mtu} netns {far.pid}",
        f"address add {near_address}/{prefix} dev wire",
    )
    far.ip(
        "link set wire up",
        f"address add {far_address}/{prefix} dev wire",
        f"link add tunnel address 02:ec:00:00:00:01 up type vxlan id {VNI} remote {near_address} dstport {PORT}",
        f"link set tunnel mtu {link_mtu}",
        *(f"address add {address} dev tunnel" for address in BEYOND),
    )
    far.nft(DROP_FRAGMENTS)
    router.ip(f"route add {far_address} dev wire {route_mtu}")
    sink = far.start(sys.executable, "-c", SINK).wait_for("listening")

    router.run("env", f"PATH_MTU={path_mtu}", CONNECT, far_address, PORT, VNI, ",".join(BEYOND))
    router.ip(f"address add 10.1.1.2 dev {TUNNEL}", f"address add 2001:db8:1::2 dev {TUNNEL}")

    assert tunnel_mtu(router) == expected
    for address, headers in zip(BEYOND, (28, 48), strict=True):
        router.run(sys.executable, "-c", SEND, address, str(expected - headers))
        sink.wait_for(f"{expected - headers} bytes")


def test_it_needs_no_route_yet_and_a_second_run_replaces_the_first(ends):
    router, _ = ends
    for destination in ("198.51.100.0/24", "203.0.113.0/24"):
        router.run(CONNECT, "192.0.2.2", PORT, VNI, destination)

    routes = json.loads(router.run("ip", "-json", "route"))
    assert [(route["dst"], route["gateway"]) for route in routes] == [("203.0.113.0/24", "169.254.236.1")]
    assert tunnel_mtu(router) == 1450


@pytest.mark.parametrize(
    ("path_mtu", "destinations", "message"),
    [("", [], "usage: connect"), ("", [""], "usage: connect"), ("jumbo", ["203.0.113.0/24"], "PATH_MTU is jumbo")],
)
def test_a_mistaken_call_leaves_the_tunnel_as_it_was(ends, path_mtu, destinations, message):
    router, _ = ends
    router.run(CONNECT, "192.0.2.2", PORT, VNI, "198.51.100.0/24")

    with pytest.raises(CommandError, match=message):
        router.run("env", f"PATH_MTU={path_mtu}", CONNECT, "192.0.2.2", PORT, VNI, *destinations)
    assert [route["dst"] for route in json.loads(router.run("ip", "-json", "route"))] == ["198.51.100.0/24"]
