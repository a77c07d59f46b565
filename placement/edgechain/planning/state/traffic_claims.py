"""Which chain has which packets at each ingress. Whoever has them keeps them, and a later claim is refused."""

from collections import defaultdict
from collections.abc import Iterable, Mapping
from itertools import product

from edgechain.api.chain import ServiceChain
from edgechain.api.conditions import Reason, Refusal
from edgechain.api.fields import Key
from edgechain.api.placement import PlacementRecord
from edgechain.api.traffic import Selector
from edgechain.model.cluster.snapshot import Invalid
from edgechain.model.traffic.packet_selectors import overlap
from edgechain.planning.state.decision import Decision

_Place = tuple[str, str]
"""A network and a site."""
_Stake = Mapping[_Place, tuple[Selector, ...]]


class _Register:
    def __init__(self) -> None:
        self._stakes: dict[Key, _Stake] = {}
        self.at: dict[_Place, dict[Key, tuple[Selector, ...]]] = defaultdict(dict)

    def set(self, key: Key, stake: _Stake) -> bool:
        """Returns whether it replaces another."""
        old = self._stakes.pop(key, {})
        for place in old:
            del self.at[place][key]
        for place, selectors in stake.items():
            self.at[place][key] = selectors
        if stake:
            self._stakes[key] = stake
        return bool(old) and old != stake


class TrafficClaims:
    """The packets that each chain has claimed.

    A chain claims what its spec asks for at every ingress that it lists, and what its placements still steer.
    """

    def __init__(self) -> None:
        self._asked, self._running = _Register(), _Register()
        self._refused: dict[Key, ServiceChain] = {}
        self._has_released = False

    def acquire(self, chain: ServiceChain) -> Refusal | None:
        """Grant a spec's claim, unless it overlaps another chain's."""
        key, spec = chain.metadata.key, chain.spec
        if not spec.traffic:
            return None
        if conflict := self._conflict(chain):
            self._refused[key] = chain
            return Refusal(Reason.INVALID_SPEC, conflict)
        self._refused.pop(key, None)
        self._asked.set(key, {(spec.network, site): spec.traffic for site in spec.ingress})
        return None

    def run(self, key: Key, records: Iterable[PlacementRecord]) -> None:
        """Say which placements a chain has."""
        stake: dict[_Place, tuple[Selector, ...]] = {}
        for record in records:
            if record.traffic and record.network:
                place = record.network, record.ingress
                stake[place] = stake.get(place, ()) + record.traffic
        self._has_released |= self._running.set(key, stake)

    def withdraw(self, key: Key) -> None:
        """Of a spec that has been edited or deleted."""
        self._refused.pop(key, None)
        self._has_released |= self._asked.set(key, {})

    @property
    def has_news(self) -> bool:
        return self._has_released and bool(self._refused)

    def take_retryable(self) -> list[Key]:
        """The refused chains, if some claim has been released since the last call. They may ask again."""
        invalidated, self._has_released = self._has_released, False
        return list(self._refused) if invalidated else []

    def _conflict(self, chain: ServiceChain) -> str | None:
        key, spec = chain.metadata.key, chain.spec
        for register, site in product((self._running, self._asked), spec.ingress):
            for other, theirs in register.at[spec.network, site].items():
                for (index, ours), their in product(enumerate(spec.traffic or ()), theirs):
                    if other != key and overlap(ours, their):
                        return f"spec.traffic[{index}] overlaps what ServiceChain {'/'.join(other)} claims at {site}"
        return None


def precedence(chain: ServiceChain | Invalid, decision: Decision) -> tuple[bool, bool]:
    """Sorts first the chains whose claim has been granted before, so that a restart takes packets from nobody."""
    granted = (
        isinstance(chain, ServiceChain) and decision.placement and decision.placement.traffic == chain.spec.traffic
    )
    return not granted, chain.status.observed_generation != chain.metadata.generation
