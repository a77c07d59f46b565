"""`edgechain map`: what the picture says, and that it can be read."""

import os
import pty
import re
import subprocess
import sys
from html.parser import HTMLParser
from itertools import combinations
from random import Random
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from typer.testing import CliRunner

from edgechain.cli import app
from edgechain.cli.drawing.text import Line
from tests.support.builders import chain, function, line, link, network, node, pod
from tests.support.clusters import DEMO_NODES, EXAMPLES, ROOT
from tests.support.pictures import Picture

COORDINATES = "edgechain.dev/coordinates"
MARKUP = '</title></svg><script>alert("x")</script><img src=x onerror=alert(1)>&amp;]]>\x1b[31m'
WORLD = [
    network([link("a", "b", bandwidth="1G"), link("b", "c", bandwidth="125M"), link("c", "d"), link("b", "e")]),
    node("b-1", gpus=4),
    node("c-1"),
    function("f", gpu={}),
    function("g"),
    chain("web", [{"name": "f", "gpu": {"mode": "Required"}}, {"name": "g", "sites": ["c"]}], egress="d"),
]


def run(*arguments, given=WORLD):
    return CliRunner().invoke(app, ["map", "-f", "-", *arguments], input=yaml.dump_all(given), catch_exceptions=False)


def drawn(*arguments, given=WORLD):
    result = run("-o", "svg", *arguments, given=given)
    assert result.exit_code == 0, result.stderr
    return Picture(result.stdout)


def located(manifest, text):
    return manifest | {"metadata": manifest["metadata"] | {"annotations": {COORDINATES: text}}}


def test_sites_have_their_gpus_and_the_chains_functions():
    picture = drawn("--chain", "web")

    assert picture.sites == {
        "a": ["a", "ingress"],
        "b": ["b", "GPU 1/4", "1. f (GPU)"],
        "c": ["c", "2. g"],
        "d": ["d", "egress"],
        "e": ["e"],
    }
    assert picture.route == [("a", "b"), ("b", "c"), ("c", "d")]
    assert "default/web · 100M · 3ms a → 1. f on b-1 (GPU) → 2. g on c-1 → d" in picture.heading


def test_links_are_told_apart_by_load():
    picture = drawn()

    assert picture.links == {("a", "b"): "low", ("b", "c"): "high", ("c", "d"): "unlimited", ("b", "e"): "idle"}
    assert {"10% of 1G", "80% of 125M", "100M booked", "80% or more", "in use, no limit"} <= set(picture.texts)
    assert not picture.route


def test_gpus_that_other_pods_hold_are_in_use():
    other = pod("train", "b-1", container={"resources": {"limits": {"nvidia.com/gpu": "2"}}})
    assert drawn(given=[*WORLD, other]).sites["b"] == ["b", "GPU 3/4"]


def test_a_down_link_and_a_lost_node_are_shown():
    metrics = {"url": "http://127.0.0.1:1", "up": {"query": "up", "fromLabel": "from", "toLabel": "to"}}
    measured = network(line("a", "b", "c", "a"), linkMetrics=metrics)
    measured["status"] = {"links": [{"from": "a", "to": "b", "booked": "0", "down": True}]}
    given = [measured, node("b-1"), node("b-2", ready=False), function("f"), chain("web", ["f"])]

    picture = drawn("--chain", "web", given=given)

    assert picture.links["a", "b"] == "down"
    assert picture.route == [("a", "c"), ("c", "b")]
    assert "1 of 2 nodes usable" in picture.sites["b"]
    assert "3 links, 1 down" in picture.heading


def test_a_chain_that_is_not_placed_says_why():
    picture = drawn("--chain", "slow", given=[*WORLD, chain("slow", ["g"], maxLatency="1us")])
    assert "default/slow is not placed: LatencyUnreachable best possible latency is 1ms" in picture.heading
    assert not picture.route


def test_north_is_up_and_the_date_line_is_no_edge():
    pacific = located(network(line("tokyo", "sea", "fiji", "lima")), "tokyo 36 140\nfiji -18 178\nlima -12 -77\n")
    at = drawn(given=[pacific]).points
    assert sorted(at, key=lambda site: at[site][0]) == ["tokyo", "sea", "fiji", "lima"]
    assert sorted(at, key=lambda site: at[site][1]) == ["tokyo", "sea", "lima", "fiji"]


def test_without_coordinates_a_slower_link_is_longer():
    picture = drawn(given=[network([link("a", "b", "1ms"), link("b", "c", "20ms")])])
    a, b, c = (np.array(picture.points[site]) for site in "abc")
    assert np.linalg.norm(b - c) > 2 * np.linalg.norm(a - b)
    assert "laid out by latency" in picture.heading


def test_coordinates_are_read_from_a_list_in_a_file(tmp_path):
    items = [located(network(line("a", "b"), name=name), f"a {at} 0\nb 5 0") for name, at in (("p", 9), ("q", 1))]
    (tmp_path / "dump.yaml").write_text(yaml.dump({"apiVersion": "v1", "kind": "List", "items": items}))
    p, q = (drawn(name, "-f", str(tmp_path), given=[]).points for name in "pq")
    assert p["a"][1] < p["b"][1]
    assert q["a"][1] > q["b"][1]


def test_bad_coordinates_are_passed_over_with_a_warning():
    result = run("-o", "svg", given=[located(network(line("a", "b", "c")), "a 1 1\nb nan 2\nc 91 0\nz 1 1\na 2 2")])
    assert re.findall(r"line \d: \w+ \w+", result.stderr) == [
        "line 2: expected latitude",
        "line 3: expected latitude",
        "line 4: z is",
        "line 5: a comes",
    ]
    assert "laid out by latency" in Picture(result.stdout).heading


def crowd(count, shape, where=None):
    random = Random(count)
    sites = [f"{'w' * random.choice([1, 8, 50])}-{index}" for index in range(count)]
    pairs = {
        "star": [(sites[0], site) for site in sites[1:]],
        "ring": list(zip(sites, sites[1:] + sites[:1], strict=True)),
        "tree": [(random.choice(sites[:index]), sites[index]) for index in range(1, count)],
        "mesh": list(combinations(sites, 2)),
        "dust": [],
    }[shape]
    net = network([link(a, b, random.choice(["0ms", "1ms", "80ms"])) for a, b in pairs], dict.fromkeys(sites, {}))  # noqa: RUF024
    text = "".join(f"{site} {where(index, random)}\n" for index, site in enumerate(sites[1:])) if where else ""
    return [located(net, text), *(node(f"n{index}", site, gpus=2) for index, site in enumerate(sites[::4]))]


@pytest.mark.parametrize(
    "given",
    [
        pytest.param(crowd(1, "dust"), id="one site"),
        pytest.param(crowd(2, "star", lambda *_: "0 0"), id="two in one place"),
        pytest.param(crowd(8, "mesh"), id="mesh"),
        pytest.param(crowd(30, "dust"), id="no links"),
        pytest.param(crowd(12, "dust", lambda index, _: f"{index} 7"), id="one apart from the located"),
        pytest.param(crowd(60, "star"), id="star"),
        pytest.param(crowd(40, "ring", lambda *_: "48 11"), id="all in one place"),
        pytest.param(crowd(40, "ring", lambda index, _: f"90 {index}"), id="all in a row"),
        pytest.param(crowd(200, "tree", lambda i, r: f"{r.gauss(40, 1)} {r.gauss(i % 2 * 90, 1)}"), id="continents"),
    ],
)
def test_every_site_is_labelled_and_nothing_overlaps_or_is_cut_off(given):
    picture = drawn(given=given)
    assert list(picture.sites) == [site["name"] for site in given[0]["spec"]["sites"]]

    boxes = [(x - 4, y - 4, x + 4, y + 4) for x, y in picture.points.values()]
    for label in picture.root.iterfind(".//{*}g[@class='label']"):
        for text in label:
            words, x, y = Line(text.text, text.get("class")), float(text.get("x")), float(text.get("y"))
            left = x - words.width * {"start": 0, "middle": 0.5, "end": 1}[label.get("text-anchor")]
            boxes.append((left, y - 0.8 * words.size, left + words.width, y + 0.2 * words.size))
    starts, ends = np.array(boxes)[:, :2], np.array(boxes)[:, 2:]
    assert ((starts[:, None] < ends) & (starts < ends[:, None])).all(axis=-1).sum() == len(boxes)  # each with itself
    assert (starts + picture.origin > 0).all()
    assert (ends + picture.origin < picture.size).all()


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.attributes, self.text = [], set(), ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append(tag)
        self.attributes.update(name for name, _ in attributes)

    def handle_data(self, data):
        self.text += data


@pytest.mark.parametrize("output", ["html", "svg"])
def test_text_from_manifests_stays_text(output):
    """Names in a spec are validated. A status and an annotation may hold anything."""
    functions = [{"name": MARKUP, "instance": "f-1", "site": "b", "node": MARKUP, "variant": "cpu"}]
    record = {"ingress": "a", "functions": functions, "routes": [{"from": "ingress", "to": MARKUP, "path": ["a", "b"]}]}
    stuck = chain("web", ["gone"]) | {"status": {"previousPlacement": record}}

    result = run("--chain", "web", "-o", output, given=[located(network(line("a", "b")), MARKUP), node("b-1"), stuck])

    page = Page(result.stdout)
    assert "1. </title></svg><scr" in page.text
    assert (page.tags.count("script"), page.tags.count("img")) == (output == "html", 0)
    assert not page.attributes & {"src", "href", "onerror"}
    assert "is not in spec.sites" in result.stderr
    assert "\x1b" not in result.output
    if output == "svg":
        ElementTree.fromstring(result.stdout)


def test_the_page_fetches_nothing():
    page = run("--chain", "web").stdout
    assert "default-src 'none'" in page
    assert not re.search(r"https?:|url\(|@import|\bsrc=|\bhref=", page)


@pytest.mark.parametrize(
    ("arguments", "more", "problem"),
    [
        ([], [network(line("a", "b"), name="other")], "there are 2 EdgeNetworks, so name one: net, other"),
        (["nett"], [], "there is no EdgeNetwork nett; did you mean net?"),
        (["--chain", "webb"], [], "there is no ServiceChain webb in namespace default; did you mean web?"),
        (["other", "--chain", "web"], [], "ServiceChain default/web is on the network net, not on other"),
        (["--chain", "lost"], [chain("lost", ["g"], network="gone")], "there is no EdgeNetwork gone"),
    ],
)
def test_what_cannot_be_drawn_is_refused(arguments, more, problem):
    result = run(*arguments, given=[*WORLD, *more])
    assert (result.exit_code, result.stdout) == (2, "")
    assert problem in result.stderr


def test_a_terminal_is_not_filled_with_markup():
    ours, terminal = pty.openpty()
    command = [sys.executable, "-m", "edgechain.cli", "map", "-f", EXAMPLES]
    done = subprocess.run(command, stdout=terminal, stderr=subprocess.PIPE, text=True, check=False)
    os.close(terminal)
    os.close(ours)
    assert done.returncode == 2
    assert "add > map.html" in done.stderr


def test_the_picture_in_the_docs_is_what_the_command_draws():
    """To renew it: edgechain map -f examples/ -f kind/nodes.yaml --chain offices -o svg > docs/map.svg"""
    arguments = ["map", "-f", str(EXAMPLES), "-f", str(DEMO_NODES), "--chain", "offices", "-o", "svg"]
    now, kept = CliRunner().invoke(app, arguments).stdout, (ROOT / "docs" / "map.svg").read_text()

    # Positions may differ by a rounding between machines. Words and styles may not.
    position = re.compile(r'(?:\b(?:c?[xy][12]?|width|height|viewBox|transform)=")[^"]*')
    number = re.compile(r"-?[\d.]+")
    assert position.sub("", now) == position.sub("", kept)
    ours, theirs = ([float(n) for n in number.findall(" ".join(position.findall(text)))] for text in (now, kept))
    assert ours == pytest.approx(theirs, abs=2)
