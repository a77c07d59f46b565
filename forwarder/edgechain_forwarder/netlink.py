"""The few rtnetlink messages that iproute2 cannot send, or sends only after it has listed every device."""

import os
import socket
import struct
from collections.abc import Iterator
from ipaddress import ip_address

from edgechain_forwarder.kernel import KernelError
from edgechain_forwarder.table import Peer

# From linux/netlink.h, rtnetlink.h, if_link.h, ip.h, neighbour.h, pkt_sched.h and gen_stats.h.
_ERROR, _DONE, _SETLINK, _NEWNEIGH, _DELNEIGH, _NEWQDISC, _DELQDISC, _GETQDISC = 2, 3, 19, 28, 29, 36, 37, 38
_REQUEST, _ACK, _DUMP, _CREATE_OR_REPLACE, _CREATE_OR_APPEND = 0x1, 0x4, 0x300, 0x500, 0xC00
_IFLA_AF_SPEC, _IFLA_INET_CONF = 26, 1
_FORWARDING, _ACCEPT_LOCAL, _SRC_VALID_MARK = 1, 23, 24
_NDA_DST, _NDA_LLADDR, _NDA_PORT, _NDA_VNI, _NUD_NOARP, _NUD_PERMANENT, _NTF_SELF = 1, 2, 6, 7, 0x40, 0x80, 0x2
_TCA_KIND, _TCA_OPTIONS, _TCA_STATS, _ROOT = 1, 2, 3, 0xFFFFFFFF
_TBF_PARMS, _TBF_RATE64, _TBF_BURST, _ETHERNET = 1, 4, 6, 1
_LARGEST = 2**32 - 1


def _attribute(kind: int, payload: bytes) -> bytes:
    return struct.pack("HH", 4 + len(payload), kind) + payload + bytes(-len(payload) % 4)


def _attributes(data: bytes) -> Iterator[tuple[int, bytes]]:
    while data:
        length, kind = struct.unpack_from("HH", data)
        yield kind, data[4:length]
        data = data[length + -length % 4 :]


def _ask(what: str, kind: int, flags: int, body: bytes) -> list[bytes]:
    """Send one message, and return the bodies of the answers."""
    answers: list[bytes] = []
    with socket.socket(socket.AF_NETLINK, socket.SOCK_RAW, socket.NETLINK_ROUTE) as netlink:
        netlink.send(struct.pack("IHHII", 16 + len(body), kind, _REQUEST | flags, 0, 0) + body)
        while data := netlink.recv(1 << 16):
            while data:
                length, answer = struct.unpack_from("IH", data)
                if answer in (_ERROR, _DONE):
                    if error := -struct.unpack_from("i", data, 16)[0]:
                        raise KernelError(f"cannot {what}: {os.strerror(error)}")
                    return answers
                answers.append(data[16:length])
                data = data[length + -length % 4 :]
    return answers


def index_of(device: str) -> int:
    try:
        return socket.if_nametoindex(device)
    except OSError:
        raise KernelError(f"the device {device} is gone") from None


def forward_from(device: str) -> None:
    """Set a device's `forwarding`, `accept_local` and `src_valid_mark`. In a pod, /proc/sys is read-only."""
    on = b"".join(_attribute(name, struct.pack("I", 1)) for name in (_FORWARDING, _ACCEPT_LOCAL, _SRC_VALID_MARK))
    settings = _attribute(_IFLA_AF_SPEC, _attribute(socket.AF_INET, _attribute(_IFLA_INET_CONF, on)))
    link = struct.pack("BxHiII", socket.AF_UNSPEC, 0, index_of(device), 0, 0)
    _ask(f"let {device} forward", _SETLINK, _ACK, link + settings)


def set_neighbour(device: str, address: str, mac: str) -> None:
    packed = ip_address(address).packed
    family = socket.AF_INET if len(packed) == 4 else socket.AF_INET6
    body = struct.pack("BxxxiHBB", family, index_of(device), _NUD_PERMANENT, 0, 0)
    body += _attribute(_NDA_DST, packed) + _attribute(_NDA_LLADDR, bytes.fromhex(mac.replace(":", "")))
    _ask(f"give {device} a neighbour", _NEWNEIGH, _ACK | _CREATE_OR_REPLACE, body)


def _destination(device: str, peer: Peer) -> bytes:
    """An entry of a VXLAN device's forwarding database, for every frame."""
    body = struct.pack("BxxxiHBB", socket.AF_BRIDGE, index_of(device), _NUD_NOARP | _NUD_PERMANENT, _NTF_SELF, 0)
    body += _attribute(_NDA_LLADDR, bytes(6)) + _attribute(_NDA_DST, ip_address(peer.address).packed)
    port = _attribute(_NDA_PORT, struct.pack("!H", peer.udp_port)) if peer.udp_port else b""
    return body + _attribute(_NDA_VNI, struct.pack("I", peer.vni)) + port


def add_destination(device: str, peer: Peer) -> None:
    _ask(f"let {device} send to {peer.address}", _NEWNEIGH, _ACK | _CREATE_OR_APPEND, _destination(device, peer))


def remove_destination(device: str, peer: Peer) -> None:
    _ask(f"stop {device} sending to {peer.address}", _DELNEIGH, _ACK, _destination(device, peer))


def _qdisc(index: int) -> bytes:
    return struct.pack("BxxxiIII", socket.AF_UNSPEC, index, 0, _ROOT, 0)


def set_token_bucket(device: str, rate: int, burst: int, queue: int) -> None:
    """Give a device the qdisc tbf. All three are in bytes."""
    rates = struct.pack("BBHhHI", 0, _ETHERNET, 0, 0, 0, min(rate, _LARGEST)) + bytes(12)
    options = _attribute(_TBF_PARMS, rates + struct.pack("III", min(queue, _LARGEST), 0, 0))
    options += _attribute(_TBF_RATE64, struct.pack("Q", rate))
    options += _attribute(_TBF_BURST, struct.pack("I", min(burst, _LARGEST)))
    body = _qdisc(index_of(device)) + _attribute(_TCA_KIND, b"tbf\0") + _attribute(_TCA_OPTIONS, options)
    _ask(f"police {device} with the qdisc tbf", _NEWQDISC, _ACK | _CREATE_OR_REPLACE, body)


def remove_token_bucket(device: str) -> None:
    _ask(f"stop policing {device}", _DELQDISC, _ACK, _qdisc(index_of(device)))


def token_buckets() -> dict[int, int]:
    """The packets that each tbf has dropped, by the index of its device. The kernel counts them in 32 bits."""
    drops = {}
    for body in _ask("list the qdiscs", _GETQDISC, _DUMP, _qdisc(0)):
        found = dict(_attributes(body[20:]))
        if found[_TCA_KIND] == b"tbf\0":
            drops[struct.unpack_from("i", body, 4)[0]] = struct.unpack_from("QII", found[_TCA_STATS])[2]
    return drops
