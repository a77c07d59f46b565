"""The pods that a new instance would start beside: the booked instances, and other people's."""

from collections import Counter
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from edgechain.model.cluster.profile import PodProfile

Neighbour = tuple[PodProfile, int]
"""A pod and its host."""


class Neighbours:
    """Counts pods by profile and host. Only the ledger changes it."""

    def __init__(self) -> None:
        self.hosts: dict[PodProfile, Counter[int]] = {}
        self.with_host_ports: set[PodProfile] = set()
        self.with_anti_affinity: set[PodProfile] = set()
        self.by_namespace: dict[str, set[PodProfile]] = {}

    def add(self, profile: PodProfile, host: int, sign: int) -> None:
        if (hosts := self.hosts.get(profile)) is None:
            hosts = self.hosts[profile] = Counter()
            for index in self._indexes(profile):
                index.add(profile)
        hosts[host] += sign
        if not hosts[host]:
            del hosts[host]
            if not hosts:
                del self.hosts[profile]
                for index in self._indexes(profile):
                    index.remove(profile)

    def _indexes(self, profile: PodProfile) -> Iterator[set[PodProfile]]:
        yield self.by_namespace.setdefault(profile.namespace, set())
        if profile.host_ports:
            yield self.with_host_ports
        if profile.anti_affinity:
            yield self.with_anti_affinity

    def in_namespace(self, namespace: str) -> Iterable[PodProfile]:
        return self.by_namespace.get(namespace, ())

    def hosts_of(self, profiles: Iterable[PodProfile]) -> list[int]:
        return [host for profile in profiles for host in self.hosts[profile]]

    @contextmanager
    def supposing(self, pods: Iterable[Neighbour], sign: int = +1) -> Iterator[None]:
        """Count these pods too for the time of the block, or with a negative sign leave them out."""
        pods = list(pods)
        for profile, host in pods:
            self.add(profile, host, sign)
        try:
            yield
        finally:
            for profile, host in pods:
                self.add(profile, host, -sign)
