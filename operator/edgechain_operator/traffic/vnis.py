"""Gives each stop's two ports VNIs that no other port of its station has."""

import hashlib
from collections.abc import Iterable
from itertools import count

from edgechain.api.fields import Key
from edgechain.api.traffic import MAX_ROUTER_VNI
from edgechain_operator.traffic.service_path import Station, Stop

_PAIRS = (2**24 - MAX_ROUTER_VNI - 1) // 2


def _candidate(stop: Stop, attempt: int) -> int:
    digest = hashlib.sha256(repr((stop.identity, attempt)).encode()).digest()
    return MAX_ROUTER_VNI + 1 + 2 * (int.from_bytes(digest) % _PAIRS)


class Vnis:
    """They are hashes, so another leader arrives at the same, unless it meets two that collide in another order."""

    def __init__(self) -> None:
        self._given: dict[Key, dict[Stop, int]] = {}
        self._taken: set[tuple[Station, int]] = set()

    def assign(self, chain: Key, stops: Iterable[Stop]) -> dict[Stop, int]:
        """The VNI of each stop's upstream port; the next is its downstream port's. The chain's others are freed."""
        before = self._given.pop(chain, {})
        given = {stop: before.pop(stop, 0) or self._free(stop) for stop in dict.fromkeys(stops)}
        self._taken -= {(stop.station, vni) for stop, vni in before.items()}
        if given:
            self._given[chain] = given
        return given

    def _free(self, stop: Stop) -> int:
        vni = next(vni for vni in (_candidate(stop, n) for n in count()) if (stop.station, vni) not in self._taken)
        self._taken.add((stop.station, vni))
        return vni
