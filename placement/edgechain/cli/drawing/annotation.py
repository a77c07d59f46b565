"""Gets the coordinates of an EdgeNetwork. The models keep no annotations, so its source is read a second time."""

import io
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from edgechain.api.rules import fields_of
from edgechain.cli.sources import Objects, Sources
from edgechain.inputs.documents import documents
from edgechain.inputs.entries import entries_in
from edgechain.inputs.files import MAX_BYTES, label_of, texts_of
from edgechain.inputs.topology.coordinates import ANNOTATION
from edgechain.model.pods import Manifest


@contextmanager
def rereadable_input(sources: Sources) -> Iterator[None]:
    usual = sys.stdin
    if usual and "-" in (sources.files or ()):
        sys.stdin = io.TextIOWrapper(io.BytesIO(usual.buffer.read(MAX_BYTES + 1)))
    try:
        yield
    finally:
        sys.stdin = usual


def coordinates_text(sources: Sources, objects: Objects, name: str) -> str | None:
    """Empty if the network has none, and None if it came from a named pipe, which cannot be read again."""
    origin = objects.given.origins.get(("EdgeNetwork", name))
    if origin == label_of("-"):
        sys.stdin.buffer.seek(0)
        origin = "-"
    elif origin and not Path(origin).is_file():
        return None
    read = (entry.manifest for entry in entries_in(documents(texts_of(origin)), origin)) if origin else _stored(sources)
    for manifest in map(fields_of, read):
        metadata = fields_of(manifest.get("metadata"))
        if (manifest.get("kind", "EdgeNetwork"), metadata.get("name")) == ("EdgeNetwork", name):
            return str(fields_of(metadata.get("annotations")).get(ANNOTATION) or "")
    return ""


def _stored(sources: Sources) -> list[Manifest]:
    from edgechain.inputs.cluster import Cluster

    networks: list[Manifest] = []

    class OnlyNetworks(Cluster):
        def _items(self, client: Any, listing: Any) -> Iterator[Manifest]:
            if listing.kind == "EdgeNetwork":
                networks.extend(super()._items(client, listing))
            return iter(())

    with TemporaryDirectory(prefix="edgechain-") as scratch:
        OnlyNetworks(sources.kubeconfig, sources.context, scratch).read()
    return networks
