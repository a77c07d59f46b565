"""The knapsack problem, and the generalized assignment problem (GAP) solved through it."""

from dataclasses import dataclass

import numpy as np

from edgechain.model.arrays import Floats, Ints

_ROUNDING = 1e-9
_BRANCHES = 2000
"""After this many branches, beyond one for each item, a knapsack settles for the best set found."""


def knapsack(profits: Floats, sizes: Ints, room: int, most_items: int) -> Ints:
    """The most profitable items that fit in `room`, no more than `most_items` of them. None without profit is taken."""
    items = np.flatnonzero((profits > 0) & (sizes <= room))
    richest = items if len(items) <= most_items else items[np.argsort(-profits[items], kind="stable")[:most_items]]
    if sizes[richest].sum() <= room:
        return richest

    items = items[np.argsort(-profits[items] / sizes[items], kind="stable")]
    profits, sizes = profits[items], sizes[items]
    fitting = int(np.searchsorted(sizes.cumsum(), room, side="right"))
    greedy = min(fitting, most_items)
    # The linear relaxation prices a unit of room. An item whose profit is further from its price than the relaxation
    # is from the greedy set cannot change sides in any better set, which leaves only a few items in doubt.
    price = profits[fitting] / sizes[fitting]
    surplus = profits - price * sizes
    gap = price * room + surplus[:fitting].sum() - profits[:greedy].sum() * (1 - _ROUNDING)
    sure, doubtful = np.flatnonzero(surplus > gap), np.flatnonzero(np.abs(surplus) <= gap)
    to_beat = float(profits[:greedy].sum() - profits[sure].sum())
    room, most_items = room - int(sizes[sure].sum()), most_items - len(sure)
    better = _branch(profits[doubtful].tolist(), sizes[doubtful].tolist(), room, most_items, to_beat)
    return items[:greedy] if better is None else items[np.concatenate([sure, doubtful[list(better)]])]


def _branch(
    profits: list[float], sizes: list[int], room: int, most_items: int, to_beat: float
) -> tuple[int, ...] | None:
    """Branch and bound over items in order of falling profit per size. None if no set has more than `to_beat`."""
    best, richest, smallest = None, max(profits, default=0), min(sizes, default=0)
    stack: list[tuple[int, int, float, tuple[int, ...], frozenset[int]]] = [(0, room, 0, (), frozenset())]
    for _ in range(_BRANCHES + len(sizes)):
        if not stack:
            break
        first, room, profit, taken, passed = stack.pop()
        if profit > to_beat and len(taken) <= most_items:
            best, to_beat = taken, profit
        if room < smallest or profit + (most_items - len(taken)) * richest <= to_beat:
            continue
        for item in range(first, len(sizes)):
            size = sizes[item]
            if profit + room * profits[item] / size <= to_beat:
                break
            # Whoever has passed over an item has no use for a later one of the same size.
            if size <= room and size not in passed:
                stack.append((item + 1, room, profit, taken, passed | {size}))
                stack.append((item + 1, room - size, profit + profits[item], (*taken, item), passed))
                break
    return best


@dataclass(frozen=True, slots=True)
class Assignment:
    """An assignment of items to bins, by the local-ratio method of Cohen, Katzir and Raz.

    It has at least half of the best profit.
    """

    bins: tuple[Ints, ...] = ()
    """The items in each."""
    profits: tuple[Floats, ...] = ()
    """What each of those items earns there."""

    def with_bin(self, profits: Floats, sizes: Ints, room: int, most_items: int) -> "Assignment":
        """One more bin, filled by what each item would gain over where it is. The bins that it leaves keep the hole."""
        gains = profits.copy()
        for items, earned in zip(self.bins, self.profits, strict=True):
            gains[items] -= earned
        taken = knapsack(gains, sizes, room, most_items)
        stays = np.ones(len(sizes), dtype=np.bool_)
        stays[taken] = False
        return Assignment(
            (*(items[stays[items]] for items in self.bins), taken),
            (*(earned[stays[items]] for items, earned in zip(self.bins, self.profits, strict=True)), profits[taken]),
        )
