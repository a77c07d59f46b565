"""The shape of a network, in no particular unit: from coordinates where there are any, and else from latencies.

Nothing is drawn at random, and no eigenvector is taken, whose sign would differ from one machine to the next.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence

import networkx as nx
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from edgechain.cli.drawing.scene import Link
from edgechain.inputs.topology.geography import Position, with_estimates
from edgechain.model.arrays import Floats

_GOLDEN_ANGLE = np.pi * (3 - 5**0.5)
_LATENCY_POWER = 0.35
"""Links of 1ms and 100ms have to fit in one picture."""


def sunflower(count: int) -> Floats:
    """Points that fill the unit disc evenly, from its centre outward."""
    steps = np.arange(count)
    spiral = np.sqrt((steps + 0.5) / count) * np.exp(1j * _GOLDEN_ANGLE * steps)
    return np.column_stack([spiral.real, spiral.imag])


def by_coordinates(count: int, links: Sequence[Link], stated: Mapping[int, Position]) -> Floats:
    """North is up. Sites that no way joins to a stated one go in a row below."""
    graph: nx.Graph[int] = nx.Graph()
    graph.add_nodes_from(range(count))
    graph.add_edges_from(link.ends for link in links)
    known = with_estimates(graph, stated)
    longitude, latitude = np.array(list(known.values())).T
    # The globe is cut open at the widest gap, so that a network across the date line stays whole.
    around = np.sort(longitude)
    west = around[np.diff(around, prepend=around[-1] - 360).argmax()]
    points = np.zeros((count, 2))
    points[list(known)] = placed = np.column_stack(
        [(longitude - west) % 360 * max(np.cos(np.radians(latitude.mean())), 0.2), -latitude]
    )
    if others := [site for site in range(count) if site not in known]:
        extent = np.ptp(placed, axis=0).max() or 1
        points[others, 0] = np.linspace(0, extent, len(others))
        points[others, 1] = placed[:, 1].max() + extent / 8
    return points


def by_latency(count: int, links: Sequence[Link]) -> Floats:
    """Stress majorisation: distances on the page approach those along the links."""
    if count == 1:
        return np.zeros((1, 2))
    wanted = _distances(count, links)
    points = _projected(wanted) + 0.05 * sunflower(count)  # sites that are alike would never part
    weights = np.divide(1, wanted**2, out=np.zeros_like(wanted), where=wanted > 0)
    pull, total = weights * wanted, weights.sum(axis=1, keepdims=True)
    for _ in range(min(400, max(60, 150_000_000 // count**2))):
        push = pull / np.maximum(cdist(points, points), 1e-9)
        better = (weights @ points + push.sum(axis=1, keepdims=True) * points - push @ points) / total
        points += 0.9 * (better - points)  # all move at once, and a whole step would swing
    return _levelled((points - points.mean(axis=0)) @ np.array([1, 1j]), links)


def _levelled(points: NDArray[np.complex128], links: Sequence[Link]) -> Floats:
    """An oblong is turned to lie along the page, and any other shape so that its links run across and down."""
    ways = np.array([points[link.ends[0]] - points[link.ends[1]] for link in links])
    if abs(length := (points**2).sum()) > 0.4 * (abs(points) ** 2).sum():
        points = points * np.exp(-1j * np.angle(length) / 2)
    elif abs(grain := ((ways / np.maximum(abs(ways), 1e-9)) ** 4).sum()) > 0.1:
        points = points * np.exp(-1j * np.angle(grain) / 4)
    is_tall = np.ptp(points.imag) > 1.01 * np.ptp(points.real)
    level = np.column_stack([points.imag, points.real] if is_tall else [points.real, points.imag])
    return np.asarray(level * np.where(level[0] > 1e-6, -1, 1))  # the first site is to the left, and above


def _distances(count: int, links: Sequence[Link]) -> Floats:
    latencies = np.array([max(link.latency, 1) for link in links], dtype=np.float64)
    lengths = np.clip((latencies / np.median(latencies)) ** _LATENCY_POWER, 0.5, 4) if links else latencies
    starts, ends = np.array([link.ends for link in links], dtype=np.int32).reshape(-1, 2).T
    found = shortest_path(coo_array((lengths, (starts, ends)), shape=(count, count)).tocsr(), directed=False)
    is_joined = np.isfinite(found)
    return np.where(is_joined, found, 0.6 * found[is_joined].max() + 1).round(6)


def _projected(distances: Floats) -> Floats:
    """FastMap: each axis runs between two sites that are far apart in what the axes before it leave."""
    squares, axes = distances**2, []
    for _ in range(2):
        start = squares[0].round(6).argmax()
        end = squares[start].round(6).argmax()
        axis = (squares[start] - squares[end]) / (2 * np.sqrt(max(squares[start, end], 1e-3)))
        squares = np.maximum(squares - np.subtract.outer(axis, axis) ** 2, 0)
        axes.append(axis)
    return np.column_stack(axes)
