"""From a shape to pixels: crowded regions grow, and every site ends up with a box that no other touches."""

import numpy as np
from scipy.sparse import coo_array, diags_array, eye_array
from scipy.sparse.linalg import factorized
from scipy.spatial import Delaunay, KDTree

from edgechain.cli.drawing.layout import sunflower
from edgechain.model.arrays import Bools, Floats, Ints

_FRAME = np.array([720.0, 380.0])
_SITES_PER_FRAME = 12
_USUAL_WAY = 108
_EVENNESS = 0.5
"""The power to which the ways between neighbours are raised: 1 would keep the shape, and 0 make them all alike."""
_NEAREST = np.array([84.0, 48.0])
"""How near two sites should come, across and down. Labels are wide."""
_FROM_LINKS = 16


def touching(box: Floats, others: Floats) -> Bools:
    """Boxes are left, top, right and bottom, along the last axis."""
    across = (box[..., 0] < others[..., 2]) & (others[..., 0] < box[..., 2])
    return across & (box[..., 1] < others[..., 3]) & (others[..., 1] < box[..., 3])


def hull(boxes: Floats) -> Floats:
    return np.hstack([boxes[:, :2].min(axis=0), boxes[:, 2:].max(axis=0)])


def spaced(shape: Floats, boxes: Floats, ends: Ints) -> Floats:
    """Whole pixels for each site. `boxes` is the room that each needs around itself, and `ends` are the links."""
    unit = (shape - shape.mean(axis=0)) / max(np.ptp(shape, axis=0).max(), 1e-4)
    points = _framed(unit + 1e-3 * sunflower(len(shape)))  # which parts those that are in one place
    if _is_crowded(points):
        points = _evened(points, max(_USUAL_WAY, 1.3 * float(np.median(boxes[:, 2] - boxes[:, 0]))))
    for _ in range(4):
        site, link = np.nonzero(_distances_to_links(points, ends) < 4 * _FROM_LINKS)
        for _ in range(20):
            points = points + np.clip(_from_sites(points) + _from_links(points, site, ends[link]), -6, 6)
    return _parted(points.round(), boxes)


def _framed(points: Floats) -> Floats:
    """Scaled to fill the frame, and stretched a little if it is too narrow for that."""
    across, down = _FRAME * max(len(points) / _SITES_PER_FRAME, 1) ** 0.5 / np.maximum(np.ptp(points, axis=0), 1e-12)
    return np.asarray(points * [min(across, 1.5 * down), min(across, down)])


def _is_crowded(points: Floats) -> bool:
    close = KDTree(points / _NEAREST).query_pairs(0.8, output_type="ndarray")
    return len(points) > 4 and len(np.unique(close)) > 0.2 * len(points)


def _evened(points: Floats, usual: float) -> Floats:
    """A cartogram. Each site keeps its bearing from its neighbours, while short ways grow and long ones shrink."""
    sides = Delaunay(points, qhull_options="QJ").simplices[:, [0, 1, 1, 2, 2, 0]].reshape(-1, 2)
    first, second = np.unique(np.sort(sides), axis=0).T
    rows = np.tile(np.arange(len(first)), 2)
    differences = coo_array((np.repeat([1.0, -1.0], len(first)), (rows, np.r_[first, second]))).tocsr()

    ways = differences @ points
    lengths = np.maximum(np.linalg.norm(ways, axis=1), 1e-9)
    wanted = usual * np.maximum((lengths / np.median(lengths)) ** _EVENNESS, 0.7)
    weighted = differences.T @ diags_array(wanted**-2.0)
    solve = factorized((weighted @ differences + 1e-12 * eye_array(len(points))).tocsc())
    bearings = ways / lengths[:, None]
    for _ in range(8):
        points = np.column_stack([solve(weighted @ (wanted * axis)) for axis in bearings.T])
        # Bearings that no layout can keep would hold the lengths back, so they give way a little.
        now = differences @ points
        bearings = now / np.maximum(np.linalg.norm(now, axis=1, keepdims=True), 1e-9) + 0.5 * ways / lengths[:, None]
        bearings /= np.maximum(np.linalg.norm(bearings, axis=1, keepdims=True), 1e-9)
    width, height = np.ptp(points, axis=0)
    return np.asarray(points * [1, np.clip(width / max(height, 1) / 2, 1, 1.3)])  # a screen has that height to spare


def _from_sites(points: Floats) -> Floats:
    scaled, moves = points / _NEAREST, np.zeros_like(points)
    first, second = KDTree(scaled).query_pairs(1, output_type="ndarray").T
    apart = scaled[first] - scaled[second]
    distance = np.maximum(np.linalg.norm(apart, axis=1, keepdims=True), 1e-9)
    push = 0.2 * (1 - distance) * apart / distance * _NEAREST
    np.add.at(moves, first, push)
    np.add.at(moves, second, -push)
    return moves


def _beside(points: Floats, starts: Floats, ends: Floats) -> tuple[Floats, Floats]:
    """How far along each line its nearest point is, as a share, and the way from there to the point."""
    line = ends - starts
    along = np.einsum("ij,ij->i", points - starts, line) / np.maximum(np.einsum("ij,ij->i", line, line), 1e-9)
    along = np.clip(along, 0, 1)[..., None]
    return along, points - starts - along * line


def _distances_to_links(points: Floats, ends: Ints) -> Floats:
    """By site and link. Infinite for a site's own."""
    starts, stops = points[ends[:, 0]], points[ends[:, 1]]
    distances = np.array([np.hypot(*_beside(point, starts, stops)[1].T) for point in points])
    distances[ends.T, np.arange(len(ends))] = np.inf
    return distances


def _from_links(points: Floats, sites: Ints, ends: Ints) -> Floats:
    """A site on a link that passes it by would seem to be joined to it."""
    along, away = _beside(points[sites], points[ends[:, 0]], points[ends[:, 1]])
    distance = np.maximum(np.linalg.norm(away, axis=1, keepdims=True), 1e-9)
    push, moves = 0.4 * np.maximum(_FROM_LINKS - distance, 0) * away / distance, np.zeros_like(points)
    np.add.at(moves, sites, push)
    np.add.at(moves, ends[:, 0], -0.5 * (1 - along) * push)
    np.add.at(moves, ends[:, 1], -0.5 * along * push)
    return moves


def _parted(points: Floats, boxes: Floats) -> Floats:
    """Each in turn takes the nearest place where its box touches none before it."""
    taken = np.empty_like(boxes)
    for site, box in enumerate(boxes):
        radius = 32
        while True:
            places = np.vstack([points[site], points[site] + (radius * sunflower(200)).round()])
            wanted = np.tile(places, 2) + box
            near = taken[:site][touching(hull(wanted), taken[:site])]
            if (free := np.flatnonzero(~touching(wanted[:, None], near).any(axis=1))).size:
                break
            radius *= 2
        points[site], taken[site] = places[free[0]], wanted[free[0]]
    return points
