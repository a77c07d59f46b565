"""Moves each new instance to the node of its site that the least speaks against.

A single search weighs that as it goes. A batch is improved by its objective alone, which cannot tell such nodes apart.
"""

from edgechain.algorithms.interface import Problem
from edgechain.model.constraints.start_rules.pod_affinity import dislike
from edgechain.model.objectives.base import Form
from edgechain.model.problem.chain import InstanceSlot
from edgechain.model.usage.instances import Instance


def break_ties(problem: Problem) -> None:
    ledger, network = problem.ledger, problem.network
    booked = (ledger.bookings[chain.key] for chain in problem.chains if chain.key in ledger.bookings)
    for slot in dict.fromkeys(slot for booking in booked for slot in booking.placement.slots):
        instance = ledger.instances.at(slot)
        if not instance or instance.name or not (slot.variant.preferred_neighbours or slot.variant.dislike[slot.host]):
            continue
        with ledger.neighbours.supposing([(instance.profile, slot.host)], -1):
            against = dislike(ledger.neighbours, slot.variant)
        usable = ledger.nodes.fitting(instance.requests) & slot.variant.eligible & (against < against[slot.host])
        if problem.objective.form is Form.NODES_IN_USE:
            usable &= ledger.load(network).instances > 0
        for host in sorted(filter(usable.item, network.hosts_at[slot.site]), key=against.item):
            if _move(problem, instance, host):
                break


def _move(problem: Problem, instance: Instance, host: int) -> bool:
    ledger, old = problem.ledger, instance.slot
    new = InstanceSlot(old.variant, host, max(ledger.instances.pool(old.variant, host), default=-1) + 1)
    checkpoints = [ledger.take_out(key) for key in list(instance.users)]
    for booking in filter(None, (checkpoint.booking for checkpoint in checkpoints)):
        slots = tuple(new if slot == old else slot for slot in booking.placement.slots)
        if ledger.book(booking.chain, booking.placement._replace(slots=slots)):
            for checkpoint in checkpoints:
                ledger.take_out(checkpoint.key)
            for checkpoint in checkpoints:
                ledger.put_back(checkpoint)
            return False
    return True
