"""One picture for each experiment: a marker at the mean over the seeds, and a whisker from the least to the most.

A bound is a line, with a band for its whisker.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from statistics import fmean
from textwrap import fill

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.lines import Line2D

from edgechain.bench.panel import Panel
from edgechain.bench.results import FIGURES, Row, Series, by_series, values
from edgechain.bench.trial import Figures, Role

_COLOURS: dict[Role, Sequence[str]] = {
    "edgechain": ("#d55e00", "#000000", "#0072b2", "#009e73", "#cc79a7", "#b8860b", "#56b4e9"),
    "paper": ("#0072b2", "#009e73", "#56b4e9"),
    "re-implementation": ("#555555", "#cc79a7", "#b8860b"),
    "bound": ("#000000",),
}
_MARKERS: dict[Role, str] = {"edgechain": "o*sDp^v", "paper": "sDp", "re-implementation": "^v<", "bound": "_"}
_FROM_ZERO = ("wall_s", "cpu_s", "peak_mib", "median_ms", "p99_ms", "link_load_pct", "cost")
_INCHES = 3.4, 2.8

_Look = tuple[str, str]


def draw(path: Path, panels: Iterable[Panel], rows: Sequence[Row]) -> None:
    """Of one experiment's rows, as far as there are any."""
    data = by_series(rows)
    plots = [(panel, figure) for panel in panels for figure in panel.plotted if _has(rows, panel, figure)]
    if not plots:
        return
    columns = min(len(plots), 4 if all(len(panel.plotted) == 2 for panel, _ in plots) else 3)
    lines = math.ceil(len(plots) / columns)
    picture = Figure(
        figsize=(max(_INCHES[0] * columns, 9), _INCHES[1] * lines + 0.8),
        layout=ConstrainedLayoutEngine(h_pad=0.1, w_pad=0.1),
    )
    looks = _looks(data)
    for index, (panel, figure) in enumerate(plots, 1):
        shown = {series: seeds for series, seeds in data.items() if series.panel == panel.title}
        _plot(picture.add_subplot(lines, columns, index), panel, figure, shown, looks)

    keys = {
        series.contender + (" (re-implemented)" if series.role == "re-implementation" else ""): looks[series.contender]
        for series in sorted(data, key=lambda series: list(_COLOURS).index(series.role))
        if any(series.panel == panel.title and values(data[series], figure) for panel, figure in plots)
    }
    handles = [Line2D([], [], color=colour, marker=marker, linestyle="") for colour, marker in keys.values()]
    picture.legend(handles, list(keys), loc="outside lower center", ncols=3 if len(keys) < 7 else 4, frameon=False)
    picture.savefig(path, dpi=80)


def _has(rows: Iterable[Row], panel: Panel, figure: str) -> bool:
    return any(row.series.panel == panel.title and figure in row.figures for row in rows)


def _looks(all_series: Iterable[Series]) -> dict[str, _Look]:
    roles = {series.contender: series.role for series in all_series}
    looks = {}
    for role, colours in _COLOURS.items():
        for index, name in enumerate(sorted((name for name in roles if roles[name] == role), key=str.lower)):
            looks[name] = colours[index % len(colours)], _MARKERS[role][index % len(colours)]
    return looks


def _plot(
    axes: Axes, panel: Panel, figure: str, data: Mapping[Series, list[Figures]], looks: Mapping[str, _Look]
) -> None:
    """Contenders stand side by side at each point, so that a tie hides none."""
    found = {series: numbers for series, seeds in data.items() if (numbers := values(seeds, figure))}
    names = list(dict.fromkeys(series.contender for series in found if series.role != "bound"))
    for series, numbers in found.items():
        (colour, marker), mean, middle = looks[series.contender], fmean(numbers), panel.points.index(series.x)
        if series.role == "bound":
            axes.fill_between([middle - 0.42, middle + 0.42], min(numbers), max(numbers), color="#0002", linewidth=0)
            axes.hlines(mean, middle - 0.42, middle + 0.42, color=colour, linewidth=1)
            continue
        x = middle + 0.8 * ((names.index(series.contender) + 0.5) / len(names) - 0.5)
        axes.vlines(x, min(numbers), max(numbers), color=colour, linewidth=1, alpha=0.5)
        axes.plot(x, mean, color=colour, marker=marker, markersize=7)
    for middle in range(1, len(panel.points), 2):
        axes.axvspan(middle - 0.5, middle + 0.5, color="#f2f2f2", zorder=0)
    axes.set_xticks(range(len(panel.points)), [f"{point:,g}" for point in panel.points])
    axes.set_xlim(-0.5, len(panel.points) - 0.5)
    if figure in _FROM_ZERO:
        axes.set_ylim(0, axes.get_ylim()[1] * 1.08)
    axes.set_title(fill(panel.title, 30), fontsize=10, fontweight="bold")
    axes.set_xlabel(panel.x_label)
    axes.set_ylabel(fill(FIGURES[figure], 28), fontsize=9)
    axes.grid(axis="y", alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
