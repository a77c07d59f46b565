"""The operator's side of steering. No packet is sent: a simulated pod's address is made up."""

import pytest

from tests.support.builders import function
from tests.support.forwarders import Forwarders
from tests.support.steered_world import LINKS, OURS, at
from tests.support.steering import steered


@pytest.fixture
def world(cluster, operator):
    """`a` has no nodes."""
    for site in "bcd":
        cluster.add_node(f"{site}-1", site)
    yield
    cluster.kubectl("delete", "enet", "--all")
    cluster.until(lambda: not cluster.items("deployments,services", **OURS), "the gateways to go with their network")


@pytest.fixture
def forwarders(cluster, operator, world, tmp_path):
    played = Forwarders(cluster, operator, tmp_path)
    yield played
    played.stop()


@pytest.fixture
def running(cluster, forwarders):
    """A Ready chain with its function at b, and the forwarders by name."""
    cluster.apply(steered(LINKS), function("f"), at("b"))
    started = {name: forwarders.start(name) for name in ("gateway-b", "gateway-c", "gateway-d", "f-")}
    cluster.wait("sfc/c", "Ready")
    return started
