"""Where sites are on the globe, and how far apart."""

from __future__ import annotations

import math
from collections.abc import Hashable, Mapping
from typing import NamedTuple, TypeVar

import networkx as nx
import numpy as np

_EARTH_RADIUS_KM = 6371.0
_N = TypeVar("_N", bound=Hashable)


class Position(NamedTuple):
    """A place on the globe, in degrees."""

    longitude: float
    latitude: float

    @property
    def is_on_earth(self) -> bool:
        return abs(self.longitude) <= 180 and abs(self.latitude) <= 90


def kilometres(start: Position, end: Position) -> float:
    """The distance along the great circle."""
    return 2 * _EARTH_RADIUS_KM * math.asin(min(math.dist(_in_space(start), _in_space(end)) / 2, 1))


def with_estimates(graph: nx.Graph[_N], stated: Mapping[_N, Position]) -> dict[_N, Position]:
    """Put each node without coordinates at the centre of its neighbours, which may have none themselves.

    The centre is taken in space, not in degrees, so that it is right across the date line too. A node from which no
    way leads to a stated one is left out.
    """
    anchored = {node for part in nx.connected_components(graph) if not part.isdisjoint(stated) for node in part}
    rows = {node: row for row, node in enumerate(node for node in graph if node in anchored and node not in stated)}
    laplacian, pull = np.zeros((len(rows), len(rows))), np.zeros((len(rows), 3))
    for node, row in rows.items():
        for neighbour in graph[node]:
            laplacian[row, row] += 1
            if neighbour in rows:
                laplacian[row, rows[neighbour]] -= 1
            else:
                pull[row] += _in_space(stated[neighbour])
    x, y, z = np.linalg.solve(laplacian, pull).T
    degrees = np.degrees([np.arctan2(y, x), np.arctan2(z, np.hypot(x, y))])
    return {**stated, **{node: Position(degrees.item(0, row), degrees.item(1, row)) for node, row in rows.items()}}


def _in_space(position: Position) -> tuple[float, float, float]:
    longitude, latitude = map(math.radians, position)
    return math.cos(latitude) * math.cos(longitude), math.cos(latitude) * math.sin(longitude), math.sin(latitude)
