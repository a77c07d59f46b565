"""Empties nodes by packing their instances afresh, as bins of the one resource that is tightest."""

from itertools import count

import numpy as np

from edgechain.algorithms.auto import bins
from edgechain.algorithms.auto.booking import routed
from edgechain.algorithms.auto.incumbent import Incumbent
from edgechain.algorithms.auto.insertion import InsertionOptions, insert
from edgechain.algorithms.interface import Deadline
from edgechain.model.arrays import Ints
from edgechain.model.problem.chain import InstanceSlot

_TRIES = 100
"""For each node."""


def consolidate(plan: Incumbent, deadline: Deadline) -> None:
    """One node fewer at a time. Packing ignores all other rules, so it ends at the first plan that is no better."""
    while not deadline.passed:
        before = plan.score()[:2]
        with plan.journal() as journal:
            if moved := _repack(plan, deadline):
                _rebook(plan, moved, deadline)
            if plan.score()[:2] <= before:
                plan.undo(journal)
                return


def _repack(plan: Incumbent, deadline: Deadline) -> dict[InstanceSlot, InstanceSlot] | None:
    """A new slot for each instance that only the batch uses, with none on the emptiest node."""
    ledger, ours = plan.ledger, {chain.key for chain in plan.chains}
    movable = [instance for instance in ledger.instances if instance.users.keys() <= ours]
    held = np.bincount([instance.slot.host for instance in movable], minlength=len(plan.network.hosts))
    used = np.flatnonzero(plan.load.instances)
    vacatable = np.flatnonzero((held > 0) & (held == plan.load.instances))
    if len(used) < 2 or not len(vacatable):
        return None

    def rooms(resource: str) -> Ints:
        room = ledger.nodes.free(resource).copy()
        for instance in movable:
            room[instance.slot.host] += instance.requests.get(resource, 0)
        return np.maximum(room, 0)

    def tightness(resource: str) -> float:
        return sum(instance.requests.get(resource, 0) for instance in movable) / max(
            rooms(resource)[used].sum(dtype=float), 1
        )

    resource, last = max(plan.resources, key=tightness), int(vacatable[plan.fill()[vacatable].argmin()])
    hosts, room, max_flows = [host for host in used.tolist() if host != last], rooms(resource), rooms("pods")
    items = [instance for instance in movable if instance.requests.get(resource)]
    sizes = [instance.requests[resource] for instance in items]
    if sum(sizes) > sum(room.item(host) for host in hosts):
        return None
    shapes = [(room.item(host), max_flows.item(host)) for host in hosts]
    spare = max(room.item(last), *sizes), max(max_flows.item(last), 1)
    packed = bins.pack(sizes, shapes, spare, 0, _TRIES * len(hosts), plan.problem.random, deadline)
    if max(packed) >= len(hosts):
        return None
    ordinals = count(max(instance.slot.ordinal for instance in ledger.instances) + 1)
    return {
        i.slot: InstanceSlot(i.slot.variant, hosts[index], next(ordinals))
        for i, index in zip(items, packed, strict=True)
    }


def _rebook(plan: Incumbent, moved: dict[InstanceSlot, InstanceSlot], deadline: Deadline) -> None:
    before = dict(plan.placed)
    for index in before:
        plan.release(index)
    for index, placement in before.items():
        plan.book(index, routed(plan.chains[index], tuple(moved.get(slot, slot) for slot in placement.slots)))
    insert(plan, sorted(before.keys() & plan.waiting), InsertionOptions(pressure=0), deadline)
