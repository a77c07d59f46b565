"""Where the words go. No label touches another or a site, and each crosses as few links as it can."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from edgechain.cli.drawing.spacing import touching
from edgechain.cli.drawing.text import Line, extent
from edgechain.model.arrays import Bools, Floats, Ints

_GAP = 2
_CELL = 3
_AROUND = np.array([(0, 1), (1, 0), (0, -1), (-1, 0), (1, 1), (1, -1), (-1, 1), (-1, -1)])
"""From a site to its label, the best first."""
_MARGIN = np.array([-3, -1, 3, 1])


@dataclass(frozen=True, slots=True)
class Label:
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
    """How much of the links lies in a box, from a table of running sums."""

    def __init__(self, lines: Floats, weights: Floats) -> None:
        """`lines` has two points for each link."""
        corners = np.vstack([lines.reshape(-1, 2), [0, 0]])
        self._origin = corners.min(axis=0)
        cells = np.zeros(((corners.max(axis=0) - self._origin) // _CELL + 2).astype(int), dtype=np.int32)
        for (start, end), weight in zip(lines - self._origin, weights, strict=True):
            samples = np.linspace(start, end, int(np.linalg.norm(end - start) / _CELL) + 2)
            cells[*(samples // _CELL + 1).astype(int).T] += int(weight)
        self._sums = cells.cumsum(axis=0, dtype=np.int32).cumsum(axis=1, dtype=np.int32)

    def within(self, boxes: Floats) -> Floats:
        cells = (boxes - np.tile(self._origin, 2)) // _CELL + [0, 0, 1, 1]
        left, top, right, bottom = np.clip(cells, 0, np.tile(self._sums.shape, 2) - 1).astype(int).T
        sums = self._sums
        return np.asarray(sums[right, bottom] - sums[left, bottom] - sums[right, top] + sums[left, top], np.float64)


class Labeller:
    def __init__(self, points: Floats, radii: Floats, ends: Ints, weights: Floats) -> None:
        """The sites must be spaced by `room_for`. `weights` says how much it matters to keep off each link."""
        self._points, self._radii, self._ends = points, radii, ends
        self._ink = _Ink(points[ends], weights)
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
        return np.asarray(self._ink.within(boxes) + 6 * neighbours + 0.3 * np.arange(len(boxes)))

    def _beside(self, link: int, lines: Sequence[Line]) -> Floats:
        start, end = self._points[self._ends[link]]
        half, across = np.array(extent(lines)) / 2, (end - start)[::-1] * [1, -1] / np.linalg.norm(end - start)
        away = across * (abs(across) @ half + 9) * (-1 if across[1] > 0 else 1)
        centres = np.array([start + at * (end - start) + side * away for at in (0.5, 0.4, 0.6) for side in (1, -1)])
        return np.hstack([centres - half, centres + half])

    def _is_blocked(self, boxes: Floats, but: Sequence[int] = ()) -> Bools:
        others = np.delete(self._taken, list(but), axis=0)
        return np.asarray(touching((boxes + 2 * _MARGIN)[:, None], others).any(axis=1))
