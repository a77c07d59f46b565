"""Reads the SVG of `edgechain map` back, from its geometry and its words."""

import re
from xml.etree import ElementTree
from xml.etree.ElementTree import Element


class Picture:
    def __init__(self, svg: str) -> None:
        self.root = root = ElementTree.fromstring(svg)
        self.size = float(root.get("width")), float(root.get("height"))
        self.origin = [float(n) for n in re.findall(r"-?\d+", self._layer("figure").get("transform"))[:2]]
        self.texts = _texts(root)
        self.heading = " ".join(_texts(self._layer("top")))
        self.sites = {site.get("data-site"): _texts(site) for site in self._layer("sites")}
        """The lines of each site's label."""
        self.points = {site.get("data-site"): _centre(site[1]) for site in self._layer("sites")}
        self._at = {point: site for site, point in self.points.items()}
        self.links = {self._ends(line): line.get("class") for line in self._layer("links").iterfind(".//{*}line")}
        self.route = [self._ends(line) for line in self._layer("route").iterfind("{*}line")]

    def _layer(self, name: str) -> Element:
        return self.root.find(f".//{{*}}g[@class='{name}']")

    def _ends(self, line: Element) -> tuple[str, ...]:
        return tuple(self._at[float(line.get(f"x{end}")), float(line.get(f"y{end}"))] for end in (1, 2))


def _texts(parent: Element) -> list[str]:
    return [text.text for text in parent.iterfind(".//{*}text")]


def _centre(mark: Element) -> tuple[float, float]:
    if mark.get("cx"):
        return float(mark.get("cx")), float(mark.get("cy"))
    return float(mark.get("x")) + float(mark.get("width")) / 2, float(mark.get("y")) + float(mark.get("height")) / 2
