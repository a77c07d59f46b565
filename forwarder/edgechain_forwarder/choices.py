"""The entries of a pod's table that depend on what is alive, and the prober that finds that out."""

from collections import Counter
from collections.abc import Collection, Iterable
from pathlib import Path

from edgechain_forwarder import elements, routes
from edgechain_forwarder.failover import Failover
from edgechain_forwarder.prober import Prober
from edgechain_forwarder.state import State
from edgechain_forwarder.table import Role, Section


def _may_send_to(section: Section, addresses: Collection[str]) -> bool:
    peers = (peer for port in section.ports for peer in port.send if peer.alternates)
    return any(address in addresses for peer in peers for address in (peer.address, *peer.alternates))


class Choices:
    """For each chain, the paths that its packets take and the replicas that its tunnels lead to."""

    def __init__(self, state: State, folder: Path) -> None:
        self.failover = Failover(folder)
        self.prober: Prober | None = None
        self.entries: dict[str, Collection[object]] = {}
        self._state = state

    def lacks_prober(self, names: Iterable[str]) -> bool:
        """A sidecar needs none until one of these chains is a monitor."""
        assert self._state.settings
        roles = (pipe.role for name in names for pipe in self._section(name).pipes)
        return not self.prober and (self._state.settings.function is None or Role.MONITOR in roles)

    def follow(self, names: Collection[str]) -> Counter[object]:
        """For chains whose sections have changed. Returns as `choose` does."""
        assert self._state.settings
        if self.prober:
            for name in names:
                self.prober.follow(name, self._section(name), self._state.settings)
        return self.choose(names)

    def choose(self, names: Iterable[str]) -> Counter[object]:
        """Choose again for these chains, and for any that monitors among them bear on.

        Returns how many more chains need each entry.
        """
        chains, failover, prober, difference = self._state.chains, self.failover, self.prober, Counter[object]()
        health = {name: prober.health(name) if prober else {} for name in names}
        if prober and (addresses := set[str]().union(*(failover.observe(name, own) for name, own in health.items()))):
            users = (name for name, chain in chains.items() if _may_send_to(chain.section, addresses))
            health = {name: prober.health(name) for name in users} | health
        for name, own in health.items():
            section = self._section(name)
            used = failover.paths(name, section, own)
            if prober:
                prober.use(name, [pipe.path for pipe in used or section.pipes])
            difference.subtract(self.entries.pop(name, ()))
            if name in chains:
                peers = (routes.Destination(p.name, failover.peer(peer)) for p in section.ports for peer in p.send)
                self.entries[name] = tuple(dict.fromkeys((*peers, *elements.choice(chains[name], used))))
                difference.update(self.entries[name])
        return difference

    def _section(self, name: str) -> Section:
        return self._state.chains[name].section if name in self._state.chains else Section()
