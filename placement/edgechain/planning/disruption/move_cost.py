"""Where a chain's functions run now, weights that draw a search back there, and a booking that keeps their names."""

from collections.abc import Mapping
from itertools import pairwise
from typing import NamedTuple

from edgechain.algorithms.search.congestion_weights import Prices
from edgechain.api.chain import PlacementRecord
from edgechain.api.network import Objective
from edgechain.model.arrays import Floats
from edgechain.model.ledger.draft import Draft
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.problem.chain import Chain, Placement, Spot
from edgechain.model.problem.variant import Variant


class Home(NamedTuple):
    variant: Variant
    host: int
    instance: str

    def has(self, spot: Spot) -> bool:
        return (spot.variant, spot.host) == (self.variant, self.host)


Homes = Mapping[int, Home]
"""By member."""


def homes_of(chain: Chain, record: PlacementRecord) -> Homes:
    """Of the members that are allowed to stay where they are. One that has only been renamed keeps its home."""
    if record.network not in (None, chain.network.name):
        return {}
    unclaimed = {function.name: function for function in record.functions}
    own = [unclaimed.pop(member.name, None) for member in chain.members]
    homes = {}
    for index, member in enumerate(chain.members):
        renamed = next((name for name, f in unclaimed.items() if f.function == member.function), "")
        function = own[index] or unclaimed.pop(renamed, None)
        if not function or function.function not in (None, member.function):
            continue
        host = chain.network.hosts.index.get(function.node)
        for option in member.options:
            if option.variant.processor == function.variant and host is not None and option.hosts[host]:
                homes[index] = Home(option.variant, host, function.instance)
    return homes


class Inertia(Prices):
    """The usual prices, under which a whole placement weighs about 1, and `toll` for each function that moves.

    Entering elsewhere costs a tenth of that, and following another link a thousandth.
    """

    def __init__(
        self, ledger: Ledger, chain: Chain, objective: Objective, record: PlacementRecord, toll: float, pressure: float
    ) -> None:
        super().__init__(ledger, chain, objective, pressure)
        network = chain.network
        self._homes, self._toll = homes_of(chain, record).values(), toll
        self._ingress = network.index.get(record.ingress)
        paths = [[network.index.get(site, -1) for site in route.path] for route in record.routes]
        followed = {network.graph.index.get(ends) for path in paths for ends in pairwise(path)}
        self.arcs += toll / 1000
        self.arcs[[arc for arc in followed if arc is not None]] -= toll / 1000

    def entry(self, site: int) -> float:
        return super().entry(site) + (0 if site == self._ingress else self._toll / 10)

    def use(self, variant: Variant) -> Floats:
        weight = super().use(variant)
        if not any(home.variant.function == variant.function for home in self._homes):
            return weight  # it has to move anyway, and a toll on every host would only drown the prices
        at_home = [home.host for home in self._homes if home.variant is variant]
        tolled = weight + self._toll
        tolled[at_home] = weight[at_home]
        return tolled


def book_at_home(ledger: Ledger, chain: Chain, placement: Placement, homes: Homes) -> bool:
    """Book what a search has found. A search knows hosts, not names, so each member that stays on its host is given
    the instance that it had, if that has room."""
    own = _with_own_instances(ledger, chain, placement, homes)
    if (not own or ledger.book(chain, own)) and ledger.book(chain, placement):
        return False
    spots, namespace = ledger.bookings[chain.key].placement.spots, chain.key[0]
    for member, home in homes.items():
        instance = ledger.instances.at(spots[member])
        taken = ledger.instances.named(namespace, home.instance) or (namespace, home.instance) in ledger.strays
        if instance and not instance.name and home.has(instance.spot) and not taken:
            ledger.instances.give_name(instance, home.instance)
    return True


def _with_own_instances(ledger: Ledger, chain: Chain, placement: Placement, homes: Homes) -> Placement | None:
    draft, revived = Draft(ledger, chain), dict[str, Spot]()
    for index, (member, found) in enumerate(zip(chain.members, placement.spots, strict=True)):
        option, home = member.option(found.variant), homes.get(index)
        usable = list(draft.spots_on(option, found.host)) if option else []
        if not usable:
            return None
        spot = usable[0]
        if home and home.has(found):
            running = ledger.instances.named(chain.key[0], home.instance)
            # The last spot is a new one. An instance that only this chain used is started again there, on paper.
            own = running.spot if running else revived.setdefault(home.instance, usable[-1])
            spot = own if own in usable else spot
        draft.spots.append(spot)
    return placement._replace(spots=tuple(draft.spots))
