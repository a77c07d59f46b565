"""One steered chain on simulated nodes, as the tests in tests/cluster/traffic/ have it."""

from tests.support.builders import line
from tests.support.clusters import OPERATOR_NAMESPACE, condition
from tests.support.moves import INSTANCE
from tests.support.steering import claiming

LINKS = line("a", "b", "c", "d")
OURS = {"namespace": OPERATOR_NAMESPACE, "selector": INSTANCE}


def at(site, **spec):
    return claiming("c", [{"name": "f", "sites": [site]}], egress="d", **spec)


def ready(cluster):
    found = condition(cluster.get("sfc/c"), "Ready")
    return found["status"], found["reason"], found["message"]


def gateways(cluster):
    return {gateway["site"]: gateway for gateway in cluster.get("enet/net")["status"].get("gateways", ())}
