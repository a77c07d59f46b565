"""Keeps a function's NAT and firewall off the connections to the operator, which have to work before any table does.

They are known by their own port. A load balancer that works at the socket changes their destination before any rule
sees it.
"""

from edgechain_forwarder.kernel import Nftables
from edgechain_forwarder.marks import GROUP

_TABLE = "inet edgechain_operator"


class Exemption:
    """The local ports whose TCP connections are not tracked."""

    def __init__(self, nftables: Nftables) -> None:
        self._nftables = nftables
        commands = [f"add table {_TABLE} {{ flags owner; }}", f"add set {_TABLE} ports {{ type inet_service; }}"]
        for hook, device, end in (("output", "oif", "s"), ("prerouting", "iif", "d")):
            commands.append(f"add chain {_TABLE} {hook} {{ type filter hook {hook} priority raw; }}")
            commands.append(f"add rule {_TABLE} {hook} {device}group != {GROUP} tcp {end}port @ports notrack")
        nftables.run(*commands)

    def replace(self, old: int, new: int) -> None:
        """Exempt a port in place of another, or of none if that is zero."""
        gone = [f"delete element {_TABLE} ports {{ {old} }}"] if old else []
        self._nftables.run(*gone, f"add element {_TABLE} ports {{ {new} }}")
