"""Where a chain's functions run now, weights that draw a search back there, and a booking that keeps their names."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from edgechain.algorithms.search.congestion_weights import CongestionWeights
from edgechain.api.chain import PlacementRecord
from edgechain.model.arrays import Floats
from edgechain.model.ledger.draft import Draft
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.objectives.base import Objective
from edgechain.model.problem.chain import Chain, InstanceSlot, Placement
from edgechain.model.problem.variant import Variant


class CurrentInstance(NamedTuple):
    """The instance that a member of a chain uses now."""

    variant: Variant
    host: int
    instance: str

    def has(self, slot: InstanceSlot) -> bool:
        return (slot.variant, slot.host) == (self.variant, self.host)


CurrentInstances = Mapping[int, CurrentInstance]
"""By member."""


def current_instances(chain: Chain, record: PlacementRecord) -> CurrentInstances:
    """Of the members that are allowed to stay where they are. One that has only been renamed keeps its home."""
    if record.network not in (None, chain.network.name):
        return {}
    unclaimed = {function.name: function for function in record.functions}
    own = [unclaimed.pop(member.name, None) for member in chain.members]
    currents = {}
    for index, member in enumerate(chain.members):
        renamed = next((name for name, f in unclaimed.items() if f.function == member.function), "")
        function = own[index] or unclaimed.pop(renamed, None)
        if not function or function.function not in (None, member.function):
            continue
        host = chain.network.hosts.index.get(function.node)
        for option in member.options:
            if option.variant.processor == function.variant and host is not None and option.hosts[host]:
                currents[index] = CurrentInstance(option.variant, host, function.instance)
    return currents


class MoveCost(CongestionWeights):
    """The usual prices, under which a whole placement weighs about 1, and `move_penalty` for each function that moves.

    Entering elsewhere costs a tenth of that, and following another link a thousandth.
    """

    def __init__(
        self,
        ledger: Ledger,
        chain: Chain,
        objective: Objective,
        record: PlacementRecord,
        move_penalty: float,
        pressure: float,
    ) -> None:
        super().__init__(ledger, chain, objective, pressure)
        network = chain.network
        self._currents, self._move_penalty = current_instances(chain, record).values(), move_penalty
        self._ingress = network.index.get(record.ingress)
        paths = [[network.index.get(site, -1) for site in route.path] for route in record.routes]
        followed = {network.graph.index.get(ends) for path in paths for ends in pairwise(path)}
        self.arcs += move_penalty / 1000
        self.arcs[[arc for arc in followed if arc is not None]] -= move_penalty / 1000

    def entry(self, site: int) -> float:
        return super().entry(site) + (0 if site == self._ingress else self._move_penalty / 10)

    def use(self, variant: Variant) -> Floats:
        weight = super().use(variant)
        if not any(current.variant.function == variant.function for current in self._currents):
            return weight  # it has to move anyway, and a move penalty on every host would only drown the prices
        staying = [current.host for current in self._currents if current.variant is variant]
        penalised = weight + self._move_penalty
        penalised[staying] = weight[staying]
        return penalised


def book_keeping_instances(ledger: Ledger, chain: Chain, placement: Placement, currents: CurrentInstances) -> bool:
    """Book what a search has found. A search knows hosts, not names, so each member that stays on its host is given
    the instance that it had, if that has room."""
    own = _with_own_instances(ledger, chain, placement, currents)
    if (not own or ledger.book(chain, own)) and ledger.book(chain, placement):
        return False
    slots, namespace = ledger.bookings[chain.key].placement.slots, chain.key[0]
    for member, current in currents.items():
        instance = ledger.instances.at(slots[member])
        taken = ledger.instances.named(namespace, current.instance) or (namespace, current.instance) in ledger.orphans
        if instance and not instance.name and current.has(instance.slot) and not taken:
            ledger.instances.give_name(instance, current.instance)
    return True


def _with_own_instances(
    ledger: Ledger, chain: Chain, placement: Placement, currents: CurrentInstances
) -> Placement | None:
    draft, revived = Draft(ledger, chain), dict[str, InstanceSlot]()
    for index, (member, found) in enumerate(zip(chain.members, placement.slots, strict=True)):
        option, current = member.option(found.variant), currents.get(index)
        usable = list(draft.slots_on(option, found.host)) if option else []
        if not usable:
            return None
        slot = usable[0]
        if current and current.has(found):
            running = ledger.instances.named(chain.key[0], current.instance)
            # The last slot is a new one. An instance that only this chain used is started again there, on paper.
            own = running.slot if running else revived.setdefault(current.instance, usable[-1])
            slot = own if own in usable else slot
        draft.slots.append(slot)
    return placement._replace(slots=tuple(draft.slots))
