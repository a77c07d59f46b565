"""The program in each gateway and sidecar. It makes its pod's kernel follow a table, and touches no tenant's packet.

It needs only the standard library, `ip`, `bridge` and libnftables, so that its image stays small.
"""

__all__: list[str] = []
