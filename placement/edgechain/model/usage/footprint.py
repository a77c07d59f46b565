"""What one placement takes from nodes, instances and links."""

from dataclasses import dataclass
from typing import NamedTuple

from edgechain.api.chain import AntiAffinity
from edgechain.model.arrays import UNLIMITED
from edgechain.model.cluster.pods import Requests
from edgechain.model.cluster.profile import PodProfile
from edgechain.model.problem.chain import InstanceSlot
from edgechain.model.topology.graph import Ends
from edgechain.model.topology.network import Network


class OrphanInstance(NamedTuple):
    """An instance that runs but that nothing may join, because its function has changed or gone."""

    name: str
    host: int
    requests: Requests
    profile: PodProfile | None = None


@dataclass(frozen=True, slots=True)
class Footprint:
    """Everything that one placement takes. Adding it to a ledger and removing it again cancel exactly."""

    network: Network | None
    rate: int
    slots: tuple[InstanceSlot, ...]
    crossings: tuple[tuple[Ends, int], ...]
    """Each arc with the rate on it, once for each route that loads it."""
    sites: tuple[int, ...]
    """The sites where it takes a forwarding rule."""
    ingress: int | None
    anti_affinity: AntiAffinity | None
    slack: int = UNLIMITED
    """The longest access queue that it can bear."""
    orphans: tuple[OrphanInstance, ...] = ()
    requests: tuple[Requests, ...] = ()
    """What the instance of each slot takes from its node."""

    @property
    def hosts(self) -> set[int]:
        return {slot.host for slot in self.slots} | {orphan.host for orphan in self.orphans}

    @property
    def arcs(self) -> list[int]:
        """The index of each crossing's arc."""
        return [self.network.graph.index[ends] for ends, _ in self.crossings] if self.network else []
