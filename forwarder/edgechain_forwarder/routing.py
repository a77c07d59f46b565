"""Makes the pod's VXLAN devices and policy routing what a table says, starting from whatever the kernel has."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from edgechain_forwarder import kernel
from edgechain_forwarder.marks import ADMITTED, GROUP, towards
from edgechain_forwarder.table import Peer, Port, Role, Table

_OVERHEAD = 50
"""Of VXLAN over IPv4."""
_NEXT_HOP = "169.254.236.1"
"""Stands for every port's peer. It is only ever looked up in the neighbour table."""
_EVERY_FRAME = "00:00:00:00:00:00"
_OWN, _BY_PORT, _BY_MARK, _REFUSE, _END = 10, 20, 30, 40, 50
"""The priorities of the rules."""


def program(table: Table, load_ruleset: Callable[[], None]) -> None:
    """In an order that lets no packet astray, and loses none that has a way both before and after."""
    uplink = _uplink()
    mtu, is_gateway = table.mtu or uplink["mtu"] - _OVERHEAD, table.function is None
    forwarding = [port.name for port in table.ports] + [uplink["ifname"]] * is_gateway
    rules, had_rules = _rules(table, forwarding), set(map(_written, kernel.query("ip", "-4", "rule")))
    wanted, had = {port.name: port for port in table.ports}, devices()
    kept = {name for name, device in had.items() if name in wanted and _suits(device, wanted[name], table.udp_port)}
    # A device that holds a name or a VNI that is wanted otherwise has to go first.
    vnis = {port.vni for port in table.ports}
    in_the_way = {name for name in had.keys() - kept if name in wanted or _vxlan(had[name])["id"] in vnis}

    commands = [f"rule add {rule}" for rule in rules if rule not in had_rules]
    commands += [f"link delete {name}" for name in in_the_way]
    for port in table.ports:
        commands += _set_up(port, had[port.name] if port.name in kept else None, table.udp_port, mtu)
    kernel.change("ip", commands)
    kernel.forward_from(forwarding)
    load_ruleset()

    peers, had_peers = {(port.name, peer) for port in table.ports for peer in port.send}, set(_peers(wanted))
    kernel.change("bridge", [*_fdb("append", peers - had_peers), *_fdb("delete", had_peers - peers)])
    stale = had.keys() - kept - in_the_way
    # Deleting a device waits for the kernel's readers, and deleting a group waits only once.
    commands = [f"link set {name} group {GROUP + 1}" for name in stale] + [f"link delete group {GROUP + 1}"] * bool(
        stale
    )
    kernel.change("ip", commands + [f"rule delete {rule}" for rule in had_rules - set(rules) if rule])


def devices() -> dict[str, dict[str, Any]]:
    """The ports that exist, by name, with their counters."""
    found = kernel.query("ip", "-details", "-statistics", "link", "show", "type", "vxlan")
    return {device["ifname"]: device for device in found if device.get("group") in (str(GROUP), str(GROUP + 1))}


def _uplink() -> dict[str, Any]:
    routes = kernel.query("ip", "-4", "route", "show", "default")
    if not routes:
        raise kernel.KernelError("the pod has no IPv4 default route")
    (device,) = kernel.query("ip", "link", "show", "dev", routes[0]["dev"])
    return device | {"mtu": min([device["mtu"], *(m["mtu"] for m in routes[0].get("metrics", ()) if "mtu" in m)])}


def _vxlan(device: dict[str, Any]) -> dict[str, Any]:
    settings: dict[str, Any] = device["linkinfo"]["info_data"]
    return settings


def _suits(device: dict[str, Any], port: Port, udp_port: int) -> bool:
    found = device["group"], device["address"], _vxlan(device)["id"], _vxlan(device)["port"]
    return found == (str(GROUP), port.mac, port.vni, udp_port)


def _set_up(port: Port, device: dict[str, Any] | None, udp_port: int, mtu: int) -> Iterator[str]:
    name = port.name
    if not device:
        yield f"link add {name} group {GROUP} address {port.mac} type vxlan id {port.vni} dstport {udp_port} nolearning"
    if not device or device["mtu"] != mtu or "UP" not in device["flags"]:
        yield f"link set {name} mtu {mtu} arp off multicast off up"
    yield f"neighbour replace {_NEXT_HOP} dev {name} lladdr {port.peer_mac} nud permanent"
    yield f"route replace default via {_NEXT_HOP} dev {name} onlink table {towards(port)}"


def _rules(table: Table, forwarding: Iterable[str]) -> list[str]:
    """Each pipe is routed by the port that a packet came from. A port that pipes share is routed by the mark."""
    tables: dict[str | None, int | str] = {None: "main"} | {port.name: towards(port) for port in table.ports}
    turns = [(pipe.upstream, pipe.downstream) for pipe in table.pipes if pipe.role is not Role.ENTRY]
    turns += [(pipe.downstream or "", pipe.upstream) for pipe in table.pipes if pipe.role is not Role.EXIT]
    return [
        *(f"priority {_REFUSE} iif {device} blackhole" for device in forwarding),
        f"priority {_END} nop",
        f"priority {_OWN} iif lo fwmark 0x0/{ADMITTED:#x} goto {_END}",  # spares the tunnels' own packets the search
        *(f"priority {_BY_PORT} iif {a} fwmark {ADMITTED:#x}/{ADMITTED:#x} table {tables[b]}" for a, b in turns),
        *(f"priority {_BY_MARK} fwmark {towards(port):#x} table {towards(port)}" for port in table.ports),
    ]


def _written(rule: dict[str, Any]) -> str:
    """A rule of the kernel's as `_rules` writes it, or nothing if it is not ours."""
    if rule["priority"] not in (_OWN, _BY_PORT, _BY_MARK, _REFUSE, _END):
        return ""
    words = [f"priority {rule['priority']}"]
    if "iif" in rule:
        words.append(f"iif {rule['iif']}")
    if "fwmark" in rule:
        words.append(f"fwmark {'/'.join(f'{int(rule[part], 16):#x}' for part in ('fwmark', 'fwmask') if part in rule)}")
    target = next((f"{action} {rule[action]}" for action in ("table", "goto") if action in rule), None)
    return " ".join([*words, target or rule.get("action", "nop")])


def _peers(ports: dict[str, Port]) -> Iterator[tuple[str, Peer]]:
    for entry in kernel.query("bridge", "fdb", "show"):
        if entry["ifname"] in ports and entry["mac"] == _EVERY_FRAME:
            yield entry["ifname"], Peer(entry["dst"], entry.get("vni", ports[entry["ifname"]].vni))


def _fdb(verb: str, peers: Iterable[tuple[str, Peer]]) -> Iterator[str]:
    return (f"fdb {verb} {_EVERY_FRAME} dev {name} dst {peer.address} vni {peer.vni}" for name, peer in sorted(peers))
