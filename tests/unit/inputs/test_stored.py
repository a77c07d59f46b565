"""Files applied to what a cluster holds."""

from edgechain.inputs.manifests import parse
from edgechain.inputs.stored import Stored
from tests.support.builders import line, network


def applied(manifest):
    held = {"name": "net", "uid": "1", "generation": 3, "annotations": {"edgechain.dev/coordinates": "a 1 2"}}
    stored = Stored()
    stored.add(network(line("a", "b")) | {"metadata": held, "status": {"nodes": 7}})
    found = stored.applied(parse([manifest])).snapshot.networks["net"]
    return found.metadata.uid, found.metadata.generation, found.metadata.coordinates, found.status.nodes


def test_only_another_spec_is_another_generation():
    assert applied(network(line("a", "b"))) == ("1", 3, "a 1 2", 7)
    assert applied(network(line("a", "b", "c"))) == ("1", 4, "a 1 2", 7)


def test_a_files_coordinates_replace_the_clusters():
    metadata = {"name": "net", "uid": "other", "annotations": {"edgechain.dev/coordinates": "a 3 4"}}
    assert applied(network(line("a", "b")) | {"metadata": metadata}) == ("1", 3, "a 3 4", 7)
