"""The things that can fail on their own, and what the loss of each would cut off."""

from collections.abc import Container, Iterable, Sequence
from typing import Literal, NamedTuple

import numpy as np

from edgechain.model.arrays import Bools, Ints


class FailureDomain(NamedTuple):
    """A node, a site, a link, or the nodes of a site. It goes by name, so it outlasts any change of indexes."""

    kind: Literal["node", "site", "link", "nodes at"]
    name: str
    other: str = ""
    """The second site of a link."""

    @classmethod
    def link(cls, one: str, other: str) -> "FailureDomain":
        return cls("link", min(one, other), max(one, other))

    def __str__(self) -> str:
        return f"the link between {self.name} and {self.other}" if self.other else f"the {self.kind} {self.name}"


class DeclaredLinks:
    """The links of a network's spec, whether they are up or not. An outage therefore makes no link unavoidable."""

    def __init__(self, sites: Sequence[str], links: Iterable[tuple[str, str]]) -> None:
        self._sites, self._index = sites, {site: index for index, site in enumerate(sites)}
        self._neighbours: list[list[int]] = [[] for _ in sites]
        for one, other in links:
            self._neighbours[self._index[one]].append(self._index[other])
            self._neighbours[self._index[other]].append(self._index[one])
        self._components: dict[FailureDomain, Ints] = {}

    def reachable(self, origin: int, without: FailureDomain) -> Bools:
        """The sites that links still join to one site, if another site or a link is lost."""
        if without not in self._components:
            self._components[without] = self._label_components(without)
        labels = self._components[without]
        reached: Bools = labels == labels[origin]
        return reached

    def _label_components(self, without: FailureDomain) -> Ints:
        lost = {self._index[name] for name in without[1:] if name}
        labels = [-1] * len(self._sites)
        for root in range(len(labels)):
            if labels[root] < 0:
                labels[root], queue = root, [root]
                for site in queue:
                    for other in self._neighbours[site]:
                        if labels[other] < 0 and not lost <= {site, other}:
                            labels[other] = root
                            queue.append(other)
        return np.array(labels, dtype=np.int64)

    def region(self, origin: int, borders: Container[int]) -> tuple[set[int], set[int]]:
        """The sites that can be reached from one without passing a border site, and the border sites next to them."""
        inside, edge, queue = set[int](), set[int](), [origin]
        for site in queue:
            if site in borders:
                edge.add(site)
            elif site not in inside:
                inside.add(site)
                queue += self._neighbours[site]
        return inside, edge
