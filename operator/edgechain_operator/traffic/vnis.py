"""Gives each hop's two ports VNIs that no other port of its forwarder has."""

import hashlib
from collections.abc import Iterable
from itertools import count

from edgechain.api.fields import Key
from edgechain.api.traffic import MAX_ROUTER_VNI
from edgechain_operator.traffic.service_path import ForwarderId, PathHop

_PAIRS = (2**24 - MAX_ROUTER_VNI - 1) // 2


def _candidate(hop: PathHop, attempt: int) -> int:
    digest = hashlib.sha256(repr((hop.identity, attempt)).encode()).digest()
    return MAX_ROUTER_VNI + 1 + 2 * (int.from_bytes(digest) % _PAIRS)


class Vnis:
    """Allocates VNIs.

    They are hashes, so another leader arrives at the same, unless it meets two that collide in another order.
    """

    def __init__(self) -> None:
        self._given: dict[Key, dict[PathHop, int]] = {}
        self._taken: set[tuple[ForwarderId, int]] = set()

    def assign(self, chain: Key, hops: Iterable[PathHop]) -> dict[PathHop, int]:
        """The VNI of each hop's upstream port; the next is its downstream port's. The chain's others are freed."""
        before = self._given.pop(chain, {})
        given = {hop: before.pop(hop, 0) or self._free(hop) for hop in dict.fromkeys(hops)}
        self._taken -= {(hop.forwarder_id, vni) for hop, vni in before.items()}
        if given:
            self._given[chain] = given
        return given

    def _free(self, hop: PathHop) -> int:
        vni = next(vni for vni in (_candidate(hop, n) for n in count()) if (hop.forwarder_id, vni) not in self._taken)
        self._taken.add((hop.forwarder_id, vni))
        return vni
