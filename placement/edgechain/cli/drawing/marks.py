"""The shapes that stand for sites, links and a route, and the legend that explains them.

Little rests on colour: load is also width, a down link is dashed and crossed, a GPU site is square, a further
path's band is narrower, and a standby's is broken.
"""

import math
from collections.abc import Iterator, Sequence
from xml.etree.ElementTree import Element

from edgechain.cli.arguments import printable
from edgechain.cli.drawing.route import PathStyle
from edgechain.cli.drawing.scene import Link, Scene, Site
from edgechain.cli.drawing.text import Line

Point = Sequence[float]

SWATCH = 24
"""The width of a sample in the legend."""
_LOADS = {"low": "under 50% booked", "middle": "50–79%", "high": "80% or more"}
_LINKS = {"idle": "idle", **_LOADS, "unlimited": "in use, no limit", "down": "down"}
_PATHS = {"first": "active path", "further": "further active paths", "standby": "standby"}
_ARROW_AT = {"first": 0.62, "further": 0.71, "standby": 0.8}
_SITES = {"switch": "no nodes", "nodes": "nodes", "gpus": "GPUs: used/total"}


def element(tag: str, style: str = "", *children: Element, text: str = "", **attributes: float | str) -> Element:
    values = {
        name.replace("_", "-"): value if isinstance(value, str) else _short(value) for name, value in attributes.items()
    }
    made = Element(tag, ({"class": style} if style else {}) | values)
    made.extend(children)
    made.text = "\n".join(map(printable, text.split("\n"))) if tag == "title" else printable(text)
    return made


def _short(number: float) -> str:
    return f"{number:z.1f}".removesuffix(".0")


def written(line: Line, x: float, top: float) -> Element:
    return element("text", line.style, text=line.text, x=x, y=top + round(0.9 * line.size))


def kind_of_link(link: Link) -> str:
    if link.is_down or not link.booked:
        return "down" if link.is_down else "idle"
    if link.percent is None:
        return "unlimited"
    return "high" if link.percent >= 80 else "middle" if link.percent >= 50 else "low"


def kind_of_site(site: Site) -> str:
    return "gpus" if site.gpus else "nodes" if site.nodes else "switch"


def line(style: str, start: Point, end: Point) -> Element:
    return element("line", style, x1=start[0], y1=start[1], x2=end[0], y2=end[1])


def link_marks(kind: str, start: Point, end: Point) -> Iterator[Element]:
    yield line(kind, start, end)
    if kind == "down":
        x, y = (start[0] + end[0]) / 2, (start[1] + end[1]) / 2
        yield element("path", "cross", d=f"M{_short(x - 5)} {_short(y - 5)}l10 10m0-10l-10 10")


def styled(mark: str, path: PathStyle) -> str:
    """The classes of a band, an arrow, a ring or a stop."""
    return mark if path == "first" else f"{mark} {path}"


def arrow(start: Point, end: Point, path: PathStyle) -> Element:
    """Past the middle, so that a link that is crossed both ways shows two, and further for each kind of path."""
    x, y = (a + _ARROW_AT[path] * (b - a) for a, b in zip(start, end, strict=True))
    angle = math.degrees(math.atan2(end[1] - start[1], end[0] - start[0]))
    where = f"translate({_short(x)} {_short(y)}) rotate({_short(angle)})"
    return element("path", styled("arrow", path), d="M-6-7L8 0-6 7-3 0z", transform=where)


def ring(x: float, y: float, path: PathStyle) -> Element:
    return element("circle", styled("ring", path), cx=x, cy=y, r=13)


def site_marks(kind: str, x: float, y: float, used: float = 0, is_out: bool = False) -> Iterator[Element]:
    """`used` is the share of its GPUs."""
    if kind == "gpus":
        yield element("rect", "gpus", x=x - 7, y=y - 7, width=14, height=14, rx=2)
        if used:
            height = 14 if used == 1 else 2 + 9 * used  # neither a little nor nearly all may look like none or all
            yield element("rect", "used", x=x - 7, y=y + 7 - height, width=14, height=height, rx=1)
    else:
        yield element("circle", kind, cx=x, cy=y, r=5.5 if kind == "nodes" else 4)
    if is_out:
        yield element("path", "cross", d=f"M{_short(x - 7)} {_short(y - 7)}l14 14m0-14l-14 14")


def legend(scene: Scene) -> list[tuple[list[Element], Line]]:
    """Of what the picture has. Each sample is drawn from x = 0 to SWATCH, about y = 0."""
    sites, links = set(map(kind_of_site, scene.sites)), set(map(kind_of_link, scene.links))
    links |= _LOADS.keys() if links & _LOADS.keys() else set()
    start, end, middle = (4, 0), (SWATCH - 3, 0), SWATCH - 8
    entries = [([*site_marks(kind, middle, 0, used=0.5)], words) for kind, words in _SITES.items() if kind in sites]
    if any(site.nodes and not site.usable_nodes for site in scene.sites):
        entries.append(([*site_marks("nodes", middle, 0, is_out=True)], "no usable node"))
    entries += [([*link_marks(kind, start, end)], words) for kind, words in _LINKS.items() if kind in links]
    hops = scene.route.hops
    for path in hops if any(hops.values()) or len(hops) > 1 else ():
        words = "route" if len(hops) == 1 else "path 1" if path == "first" and "further" in hops else _PATHS[path]
        ends = ((0, 0), (SWATCH, 0)) if path == "standby" else ((8, 0), (SWATCH - 8, 0))
        pointer = arrow((0, 0), (SWATCH / 2 / _ARROW_AT[path], 0), path)
        entries.append(([line(styled("band", path), *ends), pointer], words))
    return [(sample, Line(words, "note")) for sample, words in entries]
