"""The one ledger: algorithms propose, and it decides what fits.

Nothing is booked that breaks a rule, and releasing a chain undoes its booking exactly. The two exceptions are facts,
not proposals: other people's pods (`set_foreign_requests`), and placements that keep running though no longer valid
(`hold`). They may leave a resource below zero, and then nothing more fits on it.
"""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

from edgechain.api.chain import AntiAffinity
from edgechain.api.fields import Key
from edgechain.model.arrays import UNLIMITED
from edgechain.model.cluster.nodes import Hosts
from edgechain.model.cluster.pods import Requests
from edgechain.model.ledger.draft import Draft, Violation
from edgechain.model.problem.chain import Chain, InstanceSlot, Placement, transit
from edgechain.model.topology.network import NO_SITE, Network
from edgechain.model.usage.counters import NetworkLoad, NodeLoad
from edgechain.model.usage.instances import Instances


class OrphanInstance(NamedTuple):
    """An instance that runs but that nothing may join, because its function has changed or gone."""

    name: str
    host: int
    requests: Requests


@dataclass(frozen=True, slots=True)
class Footprint:
    """Everything that one chain takes."""

    network: Network | None
    rate: int
    slots: tuple[InstanceSlot, ...]
    arcs: tuple[int, ...]
    """Once for each crossing."""
    sites: tuple[int, ...]
    ingress: int | None
    anti_affinity: AntiAffinity | None
    slack: int = UNLIMITED
    """The longest access queue that it can bear."""
    orphans: tuple[OrphanInstance, ...] = ()

    @property
    def hosts(self) -> set[int]:
        return {slot.host for slot in self.slots} | {orphan.host for orphan in self.orphans}


@dataclass(frozen=True, slots=True)
class Booking:
    chain: Chain
    placement: Placement
    transit: int
    """Latency without the access queue."""
    footprint: Footprint


class Ledger:
    def __init__(self, hosts: Hosts) -> None:
        self.nodes = NodeLoad(hosts)
        self.instances = Instances()
        self.bookings: dict[Key, Booking] = {}
        self.holds: dict[Key, Footprint] = {}
        self.orphans: dict[Key, tuple[OrphanInstance, int]] = {}
        """By namespace and name, each with its number of uses."""
        self._loads: dict[Network, NetworkLoad] = {}
        self._foreign_requests: dict[int, Requests] = {}
        self._avoided_by: dict[Key, Counter[Key]] = defaultdict(Counter)

    def load(self, network: Network) -> NetworkLoad:
        if network not in self._loads:
            self._loads[network] = NetworkLoad(network)
        return self._loads[network]

    def latency(self, key: Key) -> int:
        """A booked chain's latency, with the access queue as it is now."""
        booking = self.bookings[key]
        return booking.transit + self.load(booking.chain.network).queue_delay(booking.placement.ingress)

    def book(self, chain: Chain, placement: Placement) -> Violation | None:
        """Book a placement whole, or else nothing, and return the rule that it breaks."""
        if chain.key in self.bookings:
            raise ValueError(f"{chain} is booked already")
        draft = Draft(self, chain)
        if violation := draft.replay(placement):
            return violation
        time = transit(chain, placement)
        footprint = Footprint(
            network=chain.network,
            rate=chain.rate,
            slots=placement.slots,
            arcs=tuple(arc for route in draft.arcs for arc in route),
            sites=tuple({site for path in placement.routes for site in path}),
            ingress=placement.ingress,
            anti_affinity=chain.anti_affinity,
            slack=chain.max_latency - time,
        )
        self.bookings[chain.key] = Booking(chain, placement, time, footprint)
        self._add(chain.key, footprint)
        return None

    def release(self, key: Key) -> Booking:
        booking = self.bookings.pop(key)
        self._remove(key, booking.footprint)
        return booking

    def reinstate(self, booking: Booking) -> None:
        """Undo a release without asking the rules again, which may have been broken by facts since it was booked."""
        self.bookings[booking.chain.key] = booking
        self._add(booking.chain.key, booking.footprint)

    def hold(self, key: Key, footprint: Footprint) -> None:
        """Count a placement that runs, whether it fits or not."""
        if key in self.holds:
            raise ValueError(f"{'/'.join(key)} is held already")
        self.holds[key] = footprint
        self._add(key, footprint)

    def release_hold(self, key: Key) -> Footprint:
        footprint = self.holds.pop(key)
        self._remove(key, footprint)
        return footprint

    def foreign_requests(self, host: int) -> Requests:
        return self._foreign_requests.get(host, {})

    def set_foreign_requests(self, host: int, requests: Requests) -> None:
        """Say what pods take on a host beyond the instances booked here."""
        self.nodes.add(host, self.foreign_requests(host), -1)
        self.nodes.add(host, requests, +1)
        self._foreign_requests[host] = requests

    def footprints(self, key: Key) -> Iterator[Footprint]:
        """Of a chain's booking and of its hold, as far as it has them."""
        if key in self.bookings:
            yield self.bookings[key].footprint
        if key in self.holds:
            yield self.holds[key]

    def forbidden_hosts(self, chain: Chain) -> dict[int, Key]:
        """The hosts that anti-affinity closes to a chain, each with a chain that is the cause."""
        own = chain.anti_affinity
        if not own and chain.key not in self._avoided_by:
            return {}
        namespace, name = chain.key
        others = [(namespace, other) for other in own.chains] if own else []
        forbidden: dict[int, Key] = {}
        for other in (*others, *self._avoided_by.get(chain.key, ())):
            for footprint in self.footprints(other):
                rules = ((own, other[1]), (footprint.anti_affinity, name))
                scopes = {rule.scope for rule, target in rules if rule and target in rule.chains}
                if not scopes:
                    continue
                near = footprint.hosts
                # Two networks may group the same nodes differently, and sharing a site of either counts.
                for network in {chain.network, footprint.network or chain.network} if "Site" in scopes else ():
                    sites = {network.site_of.item(host) for host in footprint.hosts} - {NO_SITE}
                    near.update(host for site in sites for host in network.hosts_at[site])
                forbidden |= dict.fromkeys(near, other)
        return forbidden

    def _add(self, key: Key, footprint: Footprint) -> None:
        if footprint.network:
            load = self.load(footprint.network)
            load.carry(footprint.arcs, footprint.sites, footprint.rate, +1)
            if footprint.ingress is not None:
                load.enter(id(footprint), footprint.ingress, footprint.rate, footprint.slack)
            for slot in footprint.slots:
                instance = self.instances.use(slot, key, footprint.rate)
                if instance.flows == 1:
                    self.nodes.add(slot.host, instance.requests, +1)
                    load.instances[slot.host] += 1
        for orphan in footprint.orphans:
            first, uses = self.orphans.get((key[0], orphan.name), (orphan, 0))
            self.orphans[key[0], orphan.name] = first, uses + 1
            if not uses:
                self.nodes.add(first.host, first.requests, +1)
        for other in footprint.anti_affinity.chains if footprint.anti_affinity else ():
            self._avoided_by[key[0], other][key] += 1

    def _remove(self, key: Key, footprint: Footprint) -> None:
        if footprint.network:
            load = self.load(footprint.network)
            load.carry(footprint.arcs, footprint.sites, footprint.rate, -1)
            if footprint.ingress is not None:
                load.leave(id(footprint), footprint.ingress, footprint.rate)
            for slot in footprint.slots:
                instance = self.instances.leave(slot, key, footprint.rate)
                if not instance.flows:
                    self.nodes.add(slot.host, instance.requests, -1)
                    load.instances[slot.host] -= 1
        for orphan in footprint.orphans:
            first, uses = self.orphans.pop((key[0], orphan.name))
            if uses > 1:
                self.orphans[key[0], orphan.name] = first, uses - 1
            else:
                self.nodes.add(first.host, first.requests, -1)
        for other in footprint.anti_affinity.chains if footprint.anti_affinity else ():
            self._avoided_by[key[0], other] -= Counter([key])
            if not self._avoided_by[key[0], other]:
                del self._avoided_by[key[0], other]
