"""Manifests that steer traffic, and a packet's walk through a set of tables."""

from edgechain_forwarder.table import Role
from tests.support.builders import chain, network

ANY = "0.0.0.0/0"
MINE = [{"sources": ["10.1.0.0/24"]}]


def steered(links=(), sites=None, entries="a", name="net", **traffic):
    """A network. `entries` are the sites that have routers: 192.0.2.1 with VNI 1, and so on."""
    routers = [{"site": site, "router": f"192.0.2.{n}", "vni": n} for n, site in enumerate(entries, 1)]
    grants = [{"namespace": "default", "sources": [ANY]}]
    defaults = {"image": "registry.example/forwarder:1", "entries": routers, "grants": grants}
    return network(links, sites, name, traffic=defaults | traffic)


def claiming(name, functions=("f",), traffic=MINE, **spec):
    return chain(name, functions, traffic=traffic, **spec)


def walk(tables, address, pipe, *, reply=False):
    """Follow a packet out of a pipe as the kernel would. `tables` is by pod address.

    Yields the addresses and pipes of each way that it or a copy of it takes, to where it ends or is dropped.
    """
    table = tables[address]
    if pipe.role is (Role.ENTRY if reply else Role.EXIT):
        yield [(address, pipe)]
        return
    (out,) = (port for port in table.ports if port.name == (pipe.upstream if reply else pipe.downstream))
    ways = []
    for peer in out.send:
        ports = [p for p in tables[peer.address].ports if (p.vni, p.mac) == (peer.vni, out.peer_mac)]
        names = {port.name for port in ports if address in port.accept}
        for following in tables[peer.address].pipes:
            if (following.downstream if reply else following.upstream) in names:
                ways += walk(tables, peer.address, following, reply=reply)
    for way in ways or [[]]:
        yield [(address, pipe), *way]
