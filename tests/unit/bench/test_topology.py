"""Reading real networks, with the quirks that their files have."""

import json
import sys

import networkx as nx
import pytest

from edgechain.inputs.errors import InputError
from edgechain.inputs.topology import read_topology
from edgechain.inputs.topology.completion import LEAST_LATENCY

DEGREE = pytest.approx(555_975, rel=1e-3)
"""Nanoseconds in fibre along one degree of the equator."""
ZOO = """graph [
  node [ id 0 label "São Tomé" Longitude 0.0 Latitude 0.0 ]
  node [ id 1 label "None" ]
  node [ id 2 label "None" ]
  node [ id 3 label "Port, East" Longitude 3.0 Latitude 0.0 ]
  node [ id 4 label "Port, East" Longitude 3.0 Latitude 0.0 ]
  edge [ source 0 target 1 LinkSpeedRaw 1000000000.0 ]
  edge [ source 1 target 0 LinkSpeedRaw 2500000000.0 ]
  edge [ source 1 target 2 ]
  edge [ source 2 target 3 ]
  edge [ source 3 target 4 ]
  edge [ source 4 target 4 ]
]"""


def read(tmp_path, name, text):
    (tmp_path / name).write_text(text, encoding="utf-8")
    return read_topology(tmp_path / name)


def node_link(nodes, *links, **fields):
    return json.dumps({"nodes": nodes, "links": [{"source": a, "target": b, **rest} for a, b, rest in links], **fields})


@pytest.fixture(params=["gml", "graphml"])
def zoo(request, tmp_path):
    graph = nx.parse_gml(ZOO.replace("[", "[ multigraph 1", 1), label="id")
    text = ZOO if request.param == "gml" else "\n".join(nx.generate_graphml(graph))
    return read(tmp_path, f"Zoo.{request.param}", text)


def test_labels_become_distinct_site_names(zoo):
    assert zoo.name == "Zoo"
    assert list(zoo) == ["sao-tome", "junction", "junction-2", "port-east", "port-east-2"]


def test_junctions_are_spread_between_their_neighbours(zoo):
    assert [latency for _, _, latency in zoo.edges(data="latency")] == [DEGREE, DEGREE, DEGREE, LEAST_LATENCY]


def test_parallel_links_add_up_and_others_have_no_speed(zoo):
    assert [speed for _, _, speed in zoo.edges(data="bandwidth")] == [3_500_000_000, None, None, None]


def test_a_junction_on_the_date_line_stays_there(tmp_path):
    nodes = [{"id": "a", "pos": [179, 0]}, {"id": "j"}, {"id": "b", "pos": [-179, 0]}]
    graph = read(tmp_path, "pacific.json", node_link(nodes, ("a", "j", {}), ("j", "b", {})))
    assert graph.edges["a", "j"]["latency"] == DEGREE


def test_a_stated_length_goes_before_coordinates(tmp_path):
    nodes = [{"id": 1, "longitude": 0, "latitude": 0}, {"id": 2, "longitude": 1, "latitude": 0}]
    graph = read(tmp_path, "two.json", node_link(nodes, (1, 2, {"distance": 400})))
    assert list(graph.edges(data="latency")) == [("site-1", "site-2", 2_000_000)]


def test_the_two_directions_of_a_link_are_one_link(tmp_path):
    way = {"distance": 1, "LinkSpeedRaw": 10}
    text = node_link([{"id": "a"}, {"id": "b"}], ("a", "b", way), ("b", "a", way), directed=True)
    assert list(read(tmp_path, "two.json", text).edges(data="bandwidth")) == [("a", "b", 10)]


def test_rocketfuel(tmp_path):
    graph = read(tmp_path, "1.latencies", "Oslo,+Norway1 New+York,+NY2 29\n\nNew+York,+NY2 Oslo,+Norway1 29\n")
    assert list(graph.edges(data="latency")) == [("oslo-norway1", "new-york-ny2", 29_000_000)]


def test_topohub():
    graph = read_topology("sndlib/abilene")
    assert (graph.name, len(graph), graph.size()) == ("abilene", 12, 15)


def test_a_name_needs_topohub(monkeypatch):
    monkeypatch.setitem(sys.modules, "topohub", None)
    with pytest.raises(InputError, match=r"pip install 'edgechain\[bench\]'"):
        read_topology("sndlib/abilene")


@pytest.mark.parametrize(
    ("name", "text", "problem"),
    [
        ("a.latencies", "a b 1\na b fast", "line 2: expected two nodes and a latency"),
        ("a.latencies", "", "has no nodes"),
        ("a.graphml", "<graphml", "unclosed token"),
        ("a.gml", "graph [ node", "expected"),
        ("a.json", "{}", "'nodes' is missing"),
        ("a.json", node_link([{"id": "a"}], ("a", "b", {})), "no node has the id 'b'"),
        ("a.json", node_link([{"id": "a"}, {"id": "b"}], ("a", "b", {})), "a to b has no latency"),
        ("a.json", node_link([{"id": "a"}, {"id": "b"}], ("a", "b", {"dist": -1})), "dist: -1 is out of range"),
        ("a.txt", "", "is empty"),
    ],
)
def test_a_bad_file_is_named_with_its_fault(tmp_path, name, text, problem):
    with pytest.raises(InputError, match=f"{name}: .*{problem}"):
        read(tmp_path, name, text)


@pytest.mark.parametrize(("source", "problem"), [("gone.gml", "cannot be read"), ("sndlib/gone", "neither a file nor")])
def test_a_missing_source(source, problem):
    with pytest.raises(InputError, match=problem):
        read_topology(source)
