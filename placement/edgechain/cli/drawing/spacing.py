"""From a shape to pixels: crowded regions grow, and every site ends up with a box that no other touches."""

import numpy as np
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from edgechain.cli.drawing.layout import sunflower
from edgechain.model.arrays import Bools, Floats, Ints

_LEAST_FRAME = np.array([740.0, 440.0])
_AREA_PER_SITE = 12_000
_NEAREST = np.array([84.0, 48.0])
"""How near two sites should come, across and down. Labels are wide."""
_FROM_LINKS = 16


def touching(box: Floats, others: Floats) -> Bools:
    """Boxes are left, top, right and bottom, along the last axis."""
    return np.asarray(((box[..., :2] < others[..., 2:]) & (others[..., :2] < box[..., 2:])).all(axis=-1))


def spaced(shape: Floats, boxes: Floats, ends: Ints) -> Floats:
    """Whole pixels for each site. `boxes` is the room that each needs around itself, and `ends` are the links."""
    points = shape + 1e-3 * (np.ptp(shape, axis=0).max() or 1) * sunflower(len(shape))  # parts those in one place
    area = len(points) * _AREA_PER_SITE
    points = _framed(points, area)
    for step in range(60):
        if _crowded_share(points) < 0.15:
            break
        points = _framed(_thinned(points, reach=np.sqrt(area) / 7 * 0.965**step), area)
    for _ in range(4):
        site, link = np.nonzero(_distances_to_links(points, ends) < 4 * _FROM_LINKS)
        for _ in range(20):
            points = points + np.clip(_from_sites(points) + _from_links(points, site, ends[link]), -6, 6)
    return _parted(points.round(), boxes)


def _framed(points: Floats, area: float) -> Floats:
    """Scaled to fill the least frame, or to have this area if that is more."""
    size = np.maximum(np.ptp(points, axis=0), 1e-12)
    by_area = np.sqrt(area / np.maximum(size, size.max() / 4).prod())
    return np.asarray((points - points.min(axis=0)) * max((_LEAST_FRAME / size).min(), by_area))


def _crowded_share(points: Floats) -> float:
    scaled = points / _NEAREST
    return len(np.unique(KDTree(scaled).query_pairs(0.8, output_type="ndarray"))) / len(points)


def _thinned(points: Floats, reach: float) -> Floats:
    """Each moves away from the centre of those around it. The field is smooth, so neighbours stay neighbours."""
    weights = np.exp(cdist(points, points, "sqeuclidean") / (-2 * reach**2))
    mass = weights.sum(axis=1, keepdims=True)
    return np.asarray(points + 0.6 * (mass * points - weights @ points) / np.maximum(mass, np.median(mass)))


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
    along = ((points - starts) * line).sum(axis=-1) / np.maximum((line**2).sum(axis=-1), 1e-9)
    along = np.clip(along, 0, 1)[..., None]
    return along, points - starts - along * line


def _distances_to_links(points: Floats, ends: Ints) -> Floats:
    """By site and link. Infinite for a site's own."""
    starts, stops = points[ends[:, 0]], points[ends[:, 1]]
    distances = np.array([np.linalg.norm(_beside(point, starts, stops)[1], axis=1) for point in points])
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
            near = taken[:site][touching(np.r_[wanted[:, :2].min(axis=0), wanted[:, 2:].max(axis=0)], taken[:site])]
            if (free := np.flatnonzero(~touching(wanted[:, None], near).any(axis=1))).size:
                break
            radius *= 2
        points[site], taken[site] = places[free[0]], wanted[free[0]]
    return points
