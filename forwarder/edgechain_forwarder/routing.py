"""Programs the entries of `routes`: either a change of a few, or all of them over whatever the kernel has."""

from collections.abc import Callable, Collection, Iterable, Iterator
from pathlib import Path
from typing import Any, TypeVar

from edgechain_forwarder import kernel, netlink
from edgechain_forwarder.marks import GROUP, NEXT_HOP
from edgechain_forwarder.routes import (
    Destination,
    Device,
    PolicyRule,
    Route,
    TokenBucket,
    Uplink,
    families,
    is_ours,
    table_of,
)
from edgechain_forwarder.table import Peer, Table, family_of

_EVERY_FRAME = "00:00:00:00:00:00"
_ENDS = (("from", "src"), ("to", "dst"))
_NAMES = {"table 254": "table main", "6": "blackhole", "7": "unreachable"}
"""What `ip -Numeric` prints as numbers."""
_E = TypeVar("_E")


def _of(kind: type[_E], entries: Iterable[object]) -> list[_E]:
    return [entry for entry in entries if isinstance(entry, kind)]


def find_uplink() -> Uplink:
    for family in (4, 6):
        if routes := kernel.query("ip", f"-{family}", "route", "show", "default"):
            name = routes[0].get("dev") or routes[0]["nexthops"][0]["dev"]
            (device,) = kernel.query("ip", "address", "show", "dev", name)
            own = (found["local"] for found in device["addr_info"] if found["scope"] == "global")
            address = next((address for address in own if family_of(address) == family), "")
            limits = (metric["mtu"] for metric in routes[0].get("metrics", ()) if "mtu" in metric)
            return Uplink(name, min([device["mtu"], *limits]), family, address)
    raise kernel.KernelError("the pod has no default route")


def devices() -> dict[str, dict[str, Any]]:
    """The ports that exist, by name, with their counters."""
    found = kernel.query("ip", "-details", "-statistics", "link", "show", "type", "vxlan")
    return {device["ifname"]: device for device in found if device.get("group") in (str(GROUP), str(GROUP + 1))}


def is_simple(added: Collection[object], removed: Collection[object]) -> bool:
    """Whether `change` can do it. It cannot replace a device, since that takes along entries that have not changed."""
    old, new = ({key for d in _of(Device, side) for key in (d.name, d.vni)} for side in (removed, added))
    return old.isdisjoint(new)


def change(settings: Table, added: Collection[object], removed: Collection[object], load: Callable[[], None]) -> None:
    """In an order that lets no packet astray, and loses none that has a way both before and after.

    `load` changes the ruleset.
    """
    new, gone = _of(Device, added), {device.name for device in _of(Device, removed)}
    _build(settings, added, missing=new, down=new)
    load()
    policed = {bucket.device for bucket in _of(TokenBucket, added)} | gone
    _tear_down(added, removed, gone, [b.device for b in _of(TokenBucket, removed) if b.device not in policed])


def converge(
    settings: Table, uplink: Uplink, wanted: Collection[object], known: Collection[object], load: Callable[[], None]
) -> None:
    """Likewise, but from what the kernel has. A token bucket among `known` is left alone, as it would fill up again."""
    ports, had = {device.name: device for device in _of(Device, wanted)}, devices()
    kept = {name for name, found in had.items() if name in ports and _suits(found, ports[name], settings.udp_port)}
    # A device that holds a name or a VNI that is wanted otherwise has to go first.
    vnis = {device.vni for device in ports.values()}
    in_the_way = {name for name in had.keys() - kept if name in ports or _vxlan(had[name])["id"] in vnis}
    _delete_devices(in_the_way)

    indexes = netlink.token_buckets()
    policed = {name for name in kept if had[name]["ifindex"] in indexes}
    present: set[object] = {*_rules(settings), *_destinations({name: ports[name] for name in kept})}
    present.update(bucket for bucket in _of(TokenBucket, known) if bucket.device in policed)
    added, removed = [entry for entry in wanted if entry not in present], present.difference(wanted)
    missing = [device for name, device in ports.items() if name not in kept]
    down = [ports[name] for name in kept if had[name]["mtu"] != ports[name].mtu or "UP" not in had[name]["flags"]]
    _build(settings, added, missing, missing + down)
    if settings.function is None:
        netlink.forward_from(uplink.name)
    load()
    unpoliced = policed - {bucket.device for bucket in _of(TokenBucket, wanted)}
    _tear_down(added, removed, had.keys() - kept - in_the_way, unpoliced)


def _build(settings: Table, added: Collection[object], missing: list[Device], down: list[Device]) -> None:
    commands: dict[int, list[str]] = {4: [], 6: []}
    for rule in _of(PolicyRule, added):
        commands[rule.family].append(f"rule add {rule.text}")
    for device in missing:
        tunnel = f"vxlan id {device.vni} dstport {settings.udp_port} nolearning{' local ::' * (device.family == 6)}"
        commands[4].append(f"link add {device.name} group {GROUP} address {device.mac} type {tunnel}")
    if Path("/proc/sys/net/ipv6").exists():  # each link-local address would lengthen a list that the next is added to
        commands[4] += (f"link set {device.name} addrgenmode none" for device in missing)
    commands[4] += (f"link set {d.name} alias IPv{d.family} mtu {d.mtu} arp off multicast off up" for d in down)
    for family in families(settings):
        for device in _of(Device, added):
            way = f"via {NEXT_HOP[family]} dev {device.name} onlink table {table_of(device)}"
            commands[family].append(f"route replace default {way}")
    for route in _of(Route, added):
        commands[route.family].append(f"route replace {route.text}")
    kernel.change("ip", commands[4])
    kernel.change("ip -6", commands[6])
    for device in _of(Device, added):
        netlink.forward_from(device.name)
        for family in families(settings):
            netlink.set_neighbour(device.name, NEXT_HOP[family], device.peer_mac)
    for bucket in _of(TokenBucket, added):
        netlink.set_token_bucket(bucket.device, bucket.rate, bucket.burst, bucket.queue)


def _tear_down(
    added: Collection[object], removed: Collection[object], gone: Collection[str], unpoliced: Iterable[str]
) -> None:
    """Turn the tunnels to their new peers, and then remove what is no longer needed."""
    for destination in _of(Destination, added):
        netlink.add_destination(destination.device, destination.peer)
    for destination in _of(Destination, removed):
        if destination.device not in gone:
            netlink.remove_destination(destination.device, destination.peer)
    for device in unpoliced:
        netlink.remove_token_bucket(device)
    _delete_devices(gone)
    for family in (4, 6):
        rules = [f"rule delete {rule.text}" for rule in _of(PolicyRule, removed) if rule.family == family]
        kernel.change(f"ip -{family}", rules)


def _delete_devices(names: Collection[str]) -> None:
    """Deleting a device waits for the kernel's readers, and deleting a group waits only once."""
    if names:
        kernel.change("ip", [*(f"link set {n} group {GROUP + 1}" for n in names), f"link delete group {GROUP + 1}"])


def _vxlan(device: dict[str, Any]) -> dict[str, Any]:
    settings: dict[str, Any] = device["linkinfo"]["info_data"]
    return settings


def _suits(found: dict[str, Any], device: Device, udp_port: int) -> bool:
    """The kernel does not say which IP version a tunnel is for, so the device's alias does."""
    has = found["group"], found["address"], _vxlan(found)["id"], _vxlan(found)["port"], found.get("ifalias")
    return has == (str(GROUP), device.mac, device.vni, udp_port, f"IPv{device.family}")


def _rules(settings: Table) -> Iterator[PolicyRule]:
    for family in families(settings):
        for rule in kernel.query("ip", "-Numeric", f"-{family}", "rule"):
            if is_ours(rule["priority"]):
                yield PolicyRule(family, _written(rule))


def _written(rule: dict[str, Any]) -> str:
    """A rule of the kernel's, as `routes` writes it."""
    words = [f"priority {rule['priority']}"]
    words += (f"{word} {rule[end]}/{rule[f'{end}len']}" for word, end in _ENDS if f"{end}len" in rule)
    if "iif" in rule:
        words.append(f"iif {rule['iif']}")
    if "ipproto" in rule:
        words.append(f"ipproto {rule['ipproto'].removeprefix('ipproto-')}")
    if "fwmark" in rule:
        words.append(f"fwmark {'/'.join(f'{int(rule[part], 16):#x}' for part in ('fwmark', 'fwmask') if part in rule)}")
    target = next((f"{action} {rule[action]}" for action in ("table", "goto") if action in rule), None)
    target = target or rule.get("action", "nop")
    return " ".join([*words, _NAMES.get(target, target)])


def _destinations(ports: dict[str, Device]) -> Iterator[Destination]:
    for entry in kernel.query("bridge", "fdb", "show"):
        if entry["ifname"] in ports and entry["mac"] == _EVERY_FRAME:
            vni = entry.get("vni", ports[entry["ifname"]].vni)
            yield Destination(entry["ifname"], Peer(entry["dst"], vni, entry.get("port", 0)))
