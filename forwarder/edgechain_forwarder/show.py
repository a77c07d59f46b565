"""The table with the kernel's counters, for people."""

from collections.abc import Iterator, Mapping

from edgechain_forwarder import routing
from edgechain_forwarder.state import Chain
from edgechain_forwarder.table import MONITORS, Role

_HEADINGS = ("CHAIN", "ROLE", "PACKETS", "REPLIES", "FROM", "TO")


def _rows(chains: Mapping[str, Chain]) -> Iterator[tuple[str, ...]]:
    ports, devices = {port.name: port for chain in chains.values() for port in chain.section.ports}, routing.devices()

    def packets(port: str | None, direction: str) -> str:
        return str(devices[port]["stats64"][direction]["packets"]) if port in devices else "-"

    def peers(port: str | None) -> str:
        return ",".join(peer.address for peer in ports[port].send) or "-" if port else "pod-network"

    for pipe in (pipe for name in sorted(chains) for pipe in chains[name].section.pipes):
        if pipe.chain.startswith(MONITORS):
            continue
        # A router's port carries other chains too, so each pipe is counted at a port of its own.
        onward = (pipe.downstream, "tx") if pipe.role is Role.ENTRY else (pipe.upstream, "rx")
        back = (pipe.upstream, "tx") if pipe.role is Role.EXIT else (pipe.downstream, "rx")
        name = f"{pipe.chain} (path {pipe.path})" if pipe.path else pipe.chain
        yield name, pipe.role, packets(*onward), packets(*back), peers(pipe.upstream), peers(pipe.downstream)


def show(chains: Mapping[str, Chain]) -> str:
    rows = [_HEADINGS, *_rows(chains)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return "\n".join("  ".join(map(str.ljust, row, widths)).rstrip() for row in rows)
