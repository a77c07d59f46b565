"""The network itself, drawn: everything between the heading and the legend."""

from collections.abc import Mapping
from dataclasses import dataclass
from xml.etree.ElementTree import Element

import numpy as np

from edgechain.api.units import format_duration, format_rate
from edgechain.cli.drawing import layout, marks
from edgechain.cli.drawing.labels import Label, Labeller, room_for
from edgechain.cli.drawing.marks import element, kind_of_link, kind_of_site
from edgechain.cli.drawing.route import PathStyle
from edgechain.cli.drawing.scene import Link, Scene, Site
from edgechain.cli.drawing.spacing import spaced
from edgechain.cli.drawing.text import Line, shortened
from edgechain.cli.output import count
from edgechain.inputs.topology.geography import Position
from edgechain.model.arrays import Floats

_FEW_LINKS = 40
"""Up to this many, each has a label. Beyond, only those that need attention."""
_LONGEST_NAME = 32
_LONGEST_STOP = 44
_RADII = {"switch": 5, "nodes": 7, "gpus": 9}
_RING = 15
_BAND = 16
_WIDTHS = {"down": 2, "high": 7, "middle": 4.5, "low": 2.5, "unlimited": 2.5, "idle": 1}
"""About as in map.css. The most urgent kind comes first."""


@dataclass(frozen=True, slots=True)
class Figure:
    """The drawn network, as layers of SVG with their extent."""

    layers: list[Element]
    left: float
    top: float
    width: float
    height: float
    basis: str
    """What the positions mean."""


def figure_of(scene: Scene, positions: Mapping[str, Position]) -> Figure:
    sites, links, route = scene.sites, scene.links, scene.route
    texts = [_site_lines(site, route.stops.get(index, {})) for index, site in enumerate(sites)]
    radii = np.array([_RING if i in route.stops else _RADII[kind_of_site(s)] for i, s in enumerate(sites)], np.float64)
    ends = np.array([link.ends for link in links], dtype=np.int64).reshape(-1, 2)

    # A few coordinates would only heap the other sites between them.
    stated = {index: positions[site.name] for index, site in enumerate(sites) if site.name in positions}
    is_geographic = 2 * len(stated) >= len(sites)
    shape = layout.by_coordinates(len(sites), links, stated) if is_geographic else layout.by_latency(len(sites), links)
    points = spaced(shape, np.array([room_for(*pair) for pair in zip(texts, radii, strict=True)]), ends)

    hops = [(path, start, end) for path, own in route.hops.items() for start, end in own]
    on_route = {frozenset(ends) for _, *ends in hops}
    widths = [_BAND if frozenset(link.ends) in on_route else _WIDTHS[kind_of_link(link)] for link in links]
    labeller = Labeller(points, radii, ends, widths)
    of_sites = labeller.of_sites(texts)
    urgent = sorted(range(len(links)), key=lambda index: list(_WIDTHS).index(kind_of_link(links[index])))
    words = _link_lines if len(links) <= _FEW_LINKS else _link_alarm
    of_links = labeller.of_links({index: lines for index in urgent if (lines := words(links[index]))})

    layers = [
        element(
            "g",
            "route",
            *(marks.line(marks.styled("band", path), points[start], points[end]) for path, start, end in hops),
            *(marks.ring(points[at, 0], points[at, 1], next(iter(own.values()))) for at, own in route.stops.items()),
        ),
        element("g", "links", *(_link(scene, links[index], points) for index in reversed(urgent))),
        element("g", "arrows", *(marks.arrow(points[start], points[end], path) for path, start, end in hops)),
        element("g", "figures", *map(_label, of_links)),
        element("g", "sites", *(_site(*each) for each in zip(sites, points, of_sites, strict=True))),
    ]
    corners = np.vstack([points - _RING, points + _RING, *(label.box.reshape(2, 2) for label in of_sites + of_links)])
    (left, top), (width, height) = np.floor(corners.min(axis=0)), np.ceil(np.ptp(corners, axis=0)) + 1
    basis = "laid out by coordinates" if is_geographic else "laid out by latency"
    return Figure(layers, left, top, width, height, f"{basis}, not to scale")


def _site_lines(site: Site, stops: Mapping[str, PathStyle]) -> list[Line]:
    lines = [Line(shortened(site.name, _LONGEST_NAME), "name" if stops or site.gpus else "plain")]
    if site.gpus:
        lines.append(Line(f"GPU {site.used_gpus}/{site.gpus}", "gpu"))
    if site.usable_nodes < site.nodes:
        lines.append(Line(f"{site.usable_nodes} of {count(site.nodes, 'node')} usable", "alarm"))
    return lines + [Line(shortened(stop, _LONGEST_STOP), marks.styled("stop", path)) for stop, path in stops.items()]


def _load(link: Link) -> str:
    if link.is_down:
        return "down"
    if link.bandwidth:
        return f"{link.percent}% of {format_rate(link.bandwidth)}" if link.booked else format_rate(link.bandwidth)
    return f"{link.booked} booked" if link.booked else ""


def _link_lines(link: Link) -> list[Line]:
    latency = format_duration(int(float(f"{link.latency:.3g}")))
    load = Line(_load(link), "alarm" if kind_of_link(link) in ("down", "high") else "note")
    return [load] if link.is_down else [Line(latency, "note"), load] if load.text else [Line(latency, "note")]


def _link_alarm(link: Link) -> list[Line]:
    words = {"down": "down", "high": f"{link.percent}%"}.get(kind_of_link(link))
    return [Line(words, "alarm")] if words else []


def _link(scene: Scene, link: Link, points: Floats) -> Element:
    start, end = link.ends
    bandwidth = format_rate(link.bandwidth) if link.bandwidth else "unlimited"
    state = "down" if link.is_down else f"{link.booked} booked in the busier direction" if link.booked else "idle"
    tip = f"{scene.sites[start].name} – {scene.sites[end].name}\n{format_duration(link.latency)}, {bandwidth}\n{state}"
    return element(
        "g", "", element("title", text=tip), *marks.link_marks(kind_of_link(link), points[start], points[end])
    )


def _site(site: Site, point: Floats, label: Label) -> Element:
    room = f"{count(site.nodes, 'node')}, {count(site.instances, 'instance')}, {site.free_cpu} CPU free"
    tip = element("title", text=f"{site.name}\n{room if site.nodes else 'no nodes'}")
    used, is_out = site.used_gpus / (site.gpus or 1), bool(site.nodes and not site.usable_nodes)
    shapes = marks.site_marks(kind_of_site(site), point[0], point[1], used, is_out)
    return element("g", "", tip, *shapes, _label(label), data_site=site.name)


def _label(label: Label) -> Element:
    left, top, right, _ = label.box
    anchor, x = {-1: ("end", right), 0: ("middle", (left + right) / 2), 1: ("start", left)}[label.side]
    group = element("g", "label", text_anchor=anchor)
    for line in label.lines:
        group.append(marks.written(line, x, top))
        top += line.height
    return group
