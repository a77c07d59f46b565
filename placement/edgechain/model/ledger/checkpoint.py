"""Takes chains off the ledger to see what would fit without them, and puts them back exactly as they were."""

from dataclasses import dataclass

from edgechain.api.fields import Key
from edgechain.model.ledger.ledger import Booking, Footprint, Ledger
from edgechain.model.problem.chain import InstanceSlot


@dataclass(frozen=True, slots=True)
class Lifted:
    """Whatever is booked meanwhile must be released before this is put back, for it may have taken the same slots."""

    ledger: Ledger
    key: Key
    booking: Booking | None
    hold: Footprint | None
    names: dict[InstanceSlot, str]
    """An instance loses its name with its last use."""

    def put_back(self) -> None:
        ledger = self.ledger
        if self.booking:
            ledger.reinstate(self.booking)
        if self.hold:
            ledger.hold(self.key, self.hold)
        for slot, name in self.names.items():
            if instance := ledger.instances.at(slot):
                ledger.instances.give_name(instance, name)


def lift(ledger: Ledger, key: Key, *, keep_booking: bool = False) -> Lifted:
    """Release a chain's booking and its hold, as far as it has them."""
    instances = (ledger.instances.at(slot) for footprint in ledger.footprints(key) for slot in footprint.slots)
    names = {instance.slot: instance.name for instance in instances if instance and instance.name}
    booking = ledger.release(key) if key in ledger.bookings and not keep_booking else None
    return Lifted(ledger, key, booking, ledger.release_hold(key) if key in ledger.holds else None, names)
