"""Bin packing with almost no room to spare, where local search stalls but few ways to fill a bin are left to try."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import islice

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.lp.program import Program

_MOST_PATTERNS = 20_000
_MOST_STEPS = 400_000


def fill_exactly(sizes: Sequence[int], bins: Sequence[tuple[int, int]], deadline: Deadline) -> list[int] | None:
    """The bin of each item, if they all go into these bins and a way is found. A bin is its room and seats."""
    slack = sum(room for room, _ in bins) - sum(sizes)
    counts, shapes = Counter(sizes), Counter(bins)
    every = ((shape, pattern) for shape in shapes for pattern in _patterns(counts, *shape, slack))
    patterns = list(islice(every, _MOST_PATTERNS + 1)) if slack >= 0 else []
    if not 0 < len(patterns) <= _MOST_PATTERNS:
        return None

    program = Program()
    times = program.variables(len(patterns), upper=len(bins), integer=True)
    of_size = {size: program.rows(1, lower=count, upper=count)[0] for size, count in counts.items()}
    of_shape = {shape: program.rows(1, upper=count)[0] for shape, count in shapes.items()}
    program.terms([of_shape[shape] for shape, _ in patterns], times)
    terms = [(of_size[size], variable) for variable, (_, pattern) in enumerate(patterns) for size in pattern]
    program.terms([row for row, _ in terms], [variable for _, variable in terms])
    values = program.solve(deadline).values
    if values is None:
        return None

    items: dict[int, list[int]] = defaultdict(list)
    for item, size in enumerate(sizes):
        items[size].append(item)
    unused = {shape: [index for index, each in enumerate(bins) if each == shape] for shape in shapes}
    place = [0] * len(sizes)
    for (shape, pattern), value in zip(patterns, values.round().astype(int).tolist(), strict=True):
        for index in (unused[shape].pop(0) for _ in range(value)):
            for size in pattern:
                place[items[size].pop()] = index
    return place


def _patterns(counts: Counter[int], room: int, max_flows: int, slack: int) -> Iterator[tuple[int, ...]]:
    """The sets of sizes that waste no more of a bin than all bins together can afford."""
    sizes = sorted(counts, reverse=True)
    stack: list[tuple[tuple[int, ...], int, int]] = [((), 0, room)]
    for _ in range(_MOST_STEPS):
        if not stack:
            return
        pattern, first, left = stack.pop()
        if pattern and left <= slack:
            yield pattern
        for index in range(first, len(sizes)) if len(pattern) < max_flows else ():
            size = sizes[index]
            goes_on = left - size <= slack or left - size >= sizes[-1]
            if size <= left and goes_on and pattern.count(size) < counts[size]:
                stack.append(((*pattern, size), index, left - size))
