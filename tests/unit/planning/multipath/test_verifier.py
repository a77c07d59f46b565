"""The verifier finds each way in which the paths of a chain can be wrong together, though each is right alone."""

import pytest

from edgechain.api.placement import ChainPath, PathRole, PlacementRecord, Placements
from edgechain.inputs.manifests import parse
from edgechain.model.verifier import verify
from tests.support import builders as b

LINKS = [*b.line("a", "b", "z"), *b.line("a", "c", "z"), b.link("b", "c"), b.link("s", "a", bandwidth="100M")]
CLUSTER = [b.network(LINKS), *map(b.node, ["b-1", "b-2", "c-1"]), b.function("f", shared=False, capacity="100M")]
SITE = {"standby": {"scope": "Site"}}


def path(path_id, node, way_in, way_out, *, role="Active", share=0, rate="100M", instance=None):
    function = {"name": "f", "instance": instance or f"f-{path_id}", "site": node[0], "node": node, "variant": "cpu"}
    routes = [
        {"from": "ingress", "to": "f", "path": list(way_in)},
        {"from": "f", "to": "egress", "path": list(way_out)},
    ]
    fields = {"pathId": path_id, "share": share, "rate": rate, "ingress": way_in[0]}
    return ChainPath(
        PlacementRecord.model_validate(fields | {"functions": [function], "routes": routes}), None, PathRole(role)
    )


def standby(*where, **fields):
    return path(1, *where, role="Standby", **fields)


FIRST, HALF = path(0, "b-1", "sab", "bz"), path(0, "b-1", "sab", "bz", rate="50M")


@pytest.mark.parametrize(
    ("spec", "paths", "fault"),
    [
        (SITE, [FIRST, standby("c-1", "sac", "cz")], None),
        ({"standby": {}}, [FIRST, standby("b-2", "sab", "bz")], None),
        ({"maxPaths": 2}, [HALF, path(1, "b-1", "sab", "bz", share=1, rate="50M", instance="f-0")], None),
        ({"standby": {}}, [FIRST, standby("b-1", "sab", "bz")], "share the node b-1"),
        (SITE, [FIRST, standby("c-1", "sabc", "cz")], "share the site b"),
        (SITE, [FIRST, standby("c-1", "sac", "cbz")], "share the link between b and z"),
        (SITE, [FIRST, standby("b-2", "sab", "bz")], "share the site b, where both run a function"),
        (SITE, [FIRST, standby("c-1", "ac", "cz")], "do not enter and leave at the same sites"),
        (SITE, [FIRST, standby("c-1", "sac", "cz", rate="50M")], "does not have the rate of its active path"),
        (SITE, [FIRST, path(0, "c-1", "sac", "cz", role="Standby", instance="f-1")], "have one ID"),
        (SITE, [FIRST._replace(placement=None), standby("c-1", "sac", "cz")], "only some of its active paths"),
        ({}, [FIRST, standby("c-1", "sac", "cz")], "a standby too many"),
        ({}, [HALF, path(1, "c-1", "sac", "cz", share=1, rate="50M")], "above maxPaths"),
        ({"maxPaths": 2}, [HALF, path(1, "c-1", "sac", "cz", share=1, rate="40M")], "do not add up"),
        ({"maxPaths": 2}, [HALF, path(1, "c-1", "sac", "cz", share=2, rate="50M")], "not one for each share"),
        ({"maxPaths": 2, "rate": "150M"}, [HALF, path(1, "c-1", "sac", "cz", share=1)], "link s to a is overbooked"),
        (
            {"maxPaths": 2, "rate": "150M"},
            [HALF, path(1, "b-1", "sab", "bz", share=1, instance="f-0")],
            "f-0 is overbooked",
        ),
        (SITE | {"maxLatency": "3ms"}, [FIRST, standby("c-1", "sac", "cbcz")], "above maxLatency"),
    ],
)
def test_the_paths_of_a_chain(spec, paths, fault):
    snapshot = parse([*CLUSTER, b.chain("c", ["f"], ingress=["s", "a"], egress="z", **spec)]).snapshot
    faults = verify(snapshot, {("default", "c"): Placements(paths)})
    assert any(fault in one for one in faults) if fault else not faults, faults
