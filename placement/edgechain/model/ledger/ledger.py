"""The one ledger: algorithms propose, and it decides what fits.

Nothing is booked that breaks a rule, and releasing a chain undoes its booking exactly. The two exceptions are facts,
not proposals: other people's pods (`set_foreign_requests`), and placements that keep running though no longer valid
(`hold`). They may leave a resource below zero, and then nothing more fits on it.
"""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal, NamedTuple

from edgechain.api.fields import Key
from edgechain.model.constraints.base import Violation
from edgechain.model.ledger.draft import Draft
from edgechain.model.problem.chain import Chain, InstanceSlot, Placement, transit
from edgechain.model.problem.instance_template import Origin
from edgechain.model.topology.network import Network
from edgechain.model.usage.footprint import Footprint
from edgechain.model.usage.usage import Booking, Usage


@dataclass(frozen=True, slots=True)
class Checkpoint:
    """What a chain had when it was taken out of the ledger."""

    key: Key
    booking: Booking | None
    hold: Footprint | None
    names: dict[InstanceSlot, tuple[str, Origin | None]]
    """The names and origins of its instances, which an instance loses with its last use."""

    @property
    def footprints(self) -> list[Footprint]:
        return [footprint for footprint in (self.booking and self.booking.footprint, self.hold) if footprint]


class Capacity(NamedTuple):
    """Some of the things that can fill up: one resource of hosts, or a network's arcs, tables or access queues."""

    kind: Literal["node", "bandwidth", "rules", "access"]
    where: list[int] | slice
    """The hosts, arcs or sites."""
    resource: str = ""


class Ledger(Usage):
    """Books placements that keep every constraint, and releases them again."""

    def book(self, chain: Chain, placement: Placement) -> Violation | None:
        """Book a placement whole, or else nothing, and return the rule that it breaks."""
        if chain.key in self.bookings:
            raise ValueError(f"{chain} is booked already")
        draft = Draft(self, chain)
        if violation := draft.replay(placement):
            return violation
        time, ends = transit(chain, placement), chain.network.graph.ends
        footprint = Footprint(
            network=chain.network,
            rate=chain.rate,
            slots=placement.slots,
            crossings=tuple((ends[arc], rate) for demands in draft.demands for arc, rate in demands),
            sites=tuple({site for path in placement.routes for site in path}),
            ingress=placement.ingress,
            anti_affinity=chain.anti_affinity,
            slack=chain.max_latency - time,
            requests=tuple(
                running.requests
                if (running := self.instances.at(slot))
                else draft.requests(placement.slots.index(slot), slot)
                for slot in placement.slots
            ),
        )
        self.bookings[chain.key] = Booking(chain, placement, time, footprint)
        self._add(chain.key, footprint)
        return None

    def release(self, key: Key) -> Booking:
        booking = self.bookings.pop(key)
        self._remove(key, booking.footprint)
        return booking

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

    def take_out(self, key: Key, *, keep_booking: bool = False) -> Checkpoint:
        """Release a chain's booking and its hold, as far as it has them."""
        instances = (self.instances.at(slot) for footprint in self.footprints(key) for slot in footprint.slots)
        names = {
            instance.slot: (instance.name, instance.origin) for instance in instances if instance and instance.name
        }
        booking = self.release(key) if key in self.bookings and not keep_booking else None
        return Checkpoint(key, booking, self.release_hold(key) if key in self.holds else None, names)

    def put_back(self, checkpoint: Checkpoint) -> None:
        """Undo `take_out` without asking the constraints again, which facts may have broken since it was booked.

        Whatever has been booked meanwhile must be released first, since it may have taken the same slots.
        """
        if booking := checkpoint.booking:
            self.bookings[checkpoint.key] = booking
            self._add(checkpoint.key, booking.footprint)
        if checkpoint.hold:
            self.hold(checkpoint.key, checkpoint.hold)
        for slot, (name, origin) in checkpoint.names.items():
            if instance := self.instances.at(slot):
                self.instances.give_name(instance, name, origin)

    @contextmanager
    def without(self, *keys: Key, keep_bookings: bool = False) -> Iterator[None]:
        """Take these chains out for the time of the block, to see what would fit without them."""
        checkpoints = [self.take_out(key, keep_booking=keep_bookings) for key in keys]
        try:
            yield
        finally:
            for checkpoint in checkpoints:
                self.put_back(checkpoint)

    @contextmanager
    def with_more(self, network: Network, capacities: Sequence[Capacity], amount: int) -> Iterator[None]:
        """Count each of these as larger by an amount for the time of the block, to see what would fit then."""
        load = self.load(network)

        def grow(by: int) -> None:
            for kind, where, resource in capacities:
                if kind == "node":
                    self.nodes.free(resource)[where] += by
                else:
                    {"bandwidth": load.traffic, "rules": load.rules, "access": load.entering}[kind][where] -= by

        grow(amount)
        try:
            yield
        finally:
            grow(-amount)
