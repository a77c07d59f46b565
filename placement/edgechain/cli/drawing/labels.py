"""Where the words go. No label touches another or a site, and each crosses as few links as it can."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from edgechain.cli.drawing.spacing import hull, touching
from edgechain.cli.drawing.text import Line, extent
from edgechain.model.arrays import Bools, Floats, Ints

_GAP = 2
_AROUND = np.array([(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)])
"""From a site to its label, the best first."""
_MARGIN = np.array([-3, -1, 3, 1])


@dataclass(frozen=True, slots=True)
class Label:
    """Some lines of text, and the box that they have been given."""

    lines: Sequence[Line]
    box: Floats
    side: int = 0
    """-1 to the left of what it is about, 1 to the right."""


def room_for(lines: Sequence[Line], radius: float) -> Floats:
    """The box around a site that holds its mark, and its label below that."""
    width, height = extent(lines)
    half = max(width / 2, radius)
    return np.asarray(np.array([-half, -radius, half, radius + _GAP + height]) + _MARGIN)


class _Ink:
    """How much of the links lies in a box."""

    def __init__(self, lines: Floats, widths: Floats) -> None:
        """`lines` has both ends of each link."""
        self._starts, self._ways, self._halves = lines[:, 0], lines[:, 1] - lines[:, 0], widths[:, None] / 2 + 1
        self._bounds = np.hstack([lines.min(axis=1) - self._halves, lines.max(axis=1) + self._halves])
        self._areas = np.linalg.norm(self._ways, axis=1) * (widths + 1)

    def within(self, boxes: Floats) -> Floats:
        """In square pixels, by clipping each link to each box."""
        near = touching(hull(boxes), self._bounds)
        starts, halves, ways = self._starts[near], self._halves[near], self._ways[near] + 1e-6
        low, high = (boxes[:, None, :2] - halves - starts) / ways, (boxes[:, None, 2:] + halves - starts) / ways
        enters, leaves = np.minimum(low, high).max(axis=-1).clip(0, 1), np.maximum(low, high).min(axis=-1).clip(0, 1)
        return np.asarray(np.maximum(leaves - enters, 0) @ self._areas[near])


class Labeller:
    """Finds a free place for each label."""

    def __init__(self, points: Floats, radii: Floats, ends: Ints, widths: Sequence[float]) -> None:
        """The sites must be spaced by `room_for`. `widths` are those of the links, as drawn."""
        self._points, self._radii, self._ends, self._widths = points, radii, ends, widths
        self._ink = _Ink(points[ends], np.array(widths))
        self._marks = np.hstack([points - radii[:, None], points + radii[:, None]])
        self._taken = self._marks

    def of_sites(self, texts: Sequence[Sequence[Line]]) -> list[Label]:
        """Each starts below its site, where it is known to fit, and only ever moves to a place that is free."""
        choices = np.array([self._around(site, lines) for site, lines in enumerate(texts)])
        costs = [self._cost(site, boxes) for site, boxes in enumerate(choices)]
        chosen, count = np.zeros(len(texts), dtype=np.int64), len(texts)
        self._taken = np.vstack([choices[:, 0], self._marks])
        for site in [*range(count)] * 3:
            if costs[site][chosen[site]] > costs[site].min():
                is_free = ~self._is_blocked(choices[site], but=[site, count + site])
                is_free[chosen[site]] = True
                chosen[site] = np.where(is_free, costs[site], np.inf).argmin()
                self._taken[site] = choices[site, chosen[site]]
        return [Label(lines, self._taken[site], _AROUND[chosen[site], 0]) for site, lines in enumerate(texts)]

    def of_links(self, texts: Mapping[int, Sequence[Line]]) -> list[Label]:
        """Beside the middle of each link. One that finds no clear place is left out."""
        labels = []
        for link, lines in texts.items():
            boxes = self._beside(link, lines)
            if (clear := np.flatnonzero(~self._is_blocked(boxes) & (self._ink.within(boxes) == 0))).size:
                labels.append(Label(lines, boxes[clear[0]]))
                self._taken = np.vstack([self._taken, boxes[clear[0]]])
        return labels

    def _around(self, site: int, lines: Sequence[Line]) -> Floats:
        half = np.array(extent(lines)) / 2
        gap = np.where(_AROUND.all(axis=1), 0.75 * self._radii[site], self._radii[site] + _GAP)[:, None]
        centres = self._points[site] + _AROUND * (gap + half + [_GAP, 0])
        return np.hstack([centres - half, centres + half])

    def _cost(self, site: int, boxes: Floats) -> Floats:
        """A label next to another site could be taken for that one's."""
        others = np.delete(self._marks, site, axis=0)
        neighbours = touching((boxes + np.array([-10, -7, 10, 7]))[:, None], others).sum(axis=1)
        return np.asarray(self._ink.within(boxes).round() + 30 * neighbours + 2 * np.arange(len(boxes)))

    def _beside(self, link: int, lines: Sequence[Line]) -> Floats:
        start, end = self._points[self._ends[link]]
        half, across = np.array(extent(lines)) / 2, (end - start)[::-1] * [1, -1] / np.linalg.norm(end - start)
        shortest_from = 1 if across @ (start - self._points.mean(axis=0)) > 1 else -1
        away = shortest_from * across * (abs(across) @ half + self._widths[link] / 2 + 3 * _GAP)
        centres = np.array([start + at * (end - start) + side * away for at in (0.5, 0.4, 0.6) for side in (1, -1)])
        return np.hstack([centres - half, centres + half])

    def _is_blocked(self, boxes: Floats, but: Sequence[int] = ()) -> Bools:
        others = np.delete(self._taken, list(but), axis=0)
        return np.asarray(touching((boxes + 2 * _MARGIN)[:, None], others).any(axis=1))
