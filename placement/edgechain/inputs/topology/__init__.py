"""Reads a real network into a graph whose nodes are valid site names and whose links all have a latency.

Sources are GraphML and GML (as in the Internet Topology Zoo), tables of links, node-link JSON, Rocketfuel's latency
lists, and the names of the `topohub` package. A reader makes a `Sketch` of what its source states, and `complete` fills
in the rest and says what it guessed.
"""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import networkx as nx

from edgechain.inputs.errors import InputError
from edgechain.inputs.files import label_of
from edgechain.inputs.topology.completion import Topology, complete
from edgechain.inputs.topology.names import WITHOUT_BASE
from edgechain.inputs.topology.sources import name_of, sketch_of


def survey(source: str | Path, *, latency: int | None = None) -> Topology:
    """Read a file, `-`, or a topohub name such as `sndlib/germany50`. Raises InputError, naming the source.

    `latency` is for the links of which nothing else tells it.
    """
    with _naming(source):
        return complete(sketch_of(str(source)), name_of(str(source)), latency)


def read_topology(source: str | Path) -> nx.Graph[str]:
    """The benchmark's graph. Names break its ties, so they stay as its figures were measured: without ø, ł or ß."""
    with _naming(source):
        sketch, dropped = sketch_of(str(source)), dict.fromkeys(WITHOUT_BASE)
        sketch.labels = {node: label.lower().translate(dropped) for node, label in sketch.labels.items()}
        return complete(sketch, name_of(str(source)), None).graph


@contextmanager
def _naming(source: str | Path) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        prefix = f"{label_of(str(source))}: "
        raise InputError(prefix + problem.removeprefix(prefix) for problem in error.problems) from None
