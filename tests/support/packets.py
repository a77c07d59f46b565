"""IPv4 packets as bytes, for tests that send what no socket would."""

import socket
import struct

_ICMP, _UDP = 1, 17


def _checksum(data):
    words = sum(struct.unpack(f"!{(len(data) + 1) // 2}H", data + bytes(len(data) % 2)))
    return struct.pack("!H", 0xFFFF - words % 0xFFFF)


def _ip(source, destination, protocol, body, ttl):
    start = struct.pack("!BxHIBB", 0x45, 20 + len(body), 0, ttl, protocol)
    addresses = socket.inet_aton(source) + socket.inet_aton(destination)
    return start + _checksum(start + addresses) + addresses + body


def datagram(source, destination, text, ports=(4000, 53), ttl=64):
    payload = text.encode()
    return _ip(source, destination, _UDP, struct.pack("!HHHxx", *ports, 8 + len(payload)) + payload, ttl)


def _icmp(source, destination, type_and_code, payload, ttl):
    start, rest = bytes(type_and_code), bytes(4) + payload
    return _ip(source, destination, _ICMP, start + _checksum(start + rest) + rest, ttl)


def echo_reply(source, destination, text, ttl=64):
    return _icmp(source, destination, (0, 0), text.encode(), ttl)


def port_unreachable(source, destination, about):
    """An ICMP error that quotes a packet."""
    return _icmp(source, destination, (3, 3), about, 64)
