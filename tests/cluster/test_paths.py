"""Standbys and split chains, from their specs to their Deployments."""

from tests.support.builders import chain, function, network, node
from tests.support.moves import chain_where, deployments

NETWORK = network(sites={"a": {}})


def paths(found):
    """The role, node and instance of each path. One that is moving or held has None."""
    status = found["status"]
    listed = [status | {"role": "Active"}, *status.get("otherPaths", ())]
    firsts = [None if "previousPlacement" in path else path["placement"]["functions"][0] for path in listed]
    return [
        first and (path["role"], first["node"], first["instance"]) for path, first in zip(listed, firsts, strict=True)
    ]


def at_rest(cluster, *expected):
    """Wait until the chain has these roles on these nodes, and only their Deployments are left."""

    def holds(found):
        return "placement" in found["status"] and tuple(path and path[:2] for path in paths(found)) == expected

    instances = [instance for _, _, instance in paths(chain_where(cluster, "c", holds, f"to have {expected}"))]
    cluster.until(lambda: deployments(cluster) == set(instances), f"only the Deployments {instances}")
    return instances


def test_a_standby_takes_over_from_a_deleted_node_and_is_replaced_when_there_is_room(cluster, operator):
    cluster.apply(NETWORK, node("a-1"), function("f"), chain("c", ["f"], standby={}))
    cluster.wait("sfc/c", "Ready")
    cluster.apply(node("a-2"))
    _, standby = at_rest(cluster, ("Active", "a-1"), ("Standby", "a-2"))

    cluster.kubectl("delete", "node", "a-1")
    chain_where(cluster, "c", lambda found: paths(found)[0] == ("Active", "a-2", standby), "to fail over")
    cluster.apply(node("a-3"))
    assert at_rest(cluster, ("Active", "a-2"), ("Standby", "a-3"))[0] == standby


def test_the_rate_adds_and_removes_paths_and_the_others_keep_their_instances(cluster, operator):
    cluster.apply(NETWORK, node("a-1"), function("f", capacity="500M"), chain("c", ["f"], rate="1G", maxPaths=3))
    two = at_rest(cluster, *[("Active", "a-1")] * 2)
    cluster.apply(chain("c", ["f"], rate="1200M", maxPaths=3))
    assert at_rest(cluster, *[("Active", "a-1")] * 3)[:2] == two
    cluster.apply(chain("c", ["f"], rate="300M", maxPaths=3))
    assert at_rest(cluster, ("Active", "a-1")) == two[:1]
