"""What gateways and sidecars take, and where."""

import pytest

from edgechain.inputs.manifests import parse
from edgechain.model.cluster.pods import pod_requests
from edgechain.planning.planner import Planner
from edgechain.planning.state.node_exceptions import NodeExceptions
from tests.support.builders import chain, function, line, network, node, pod, template
from tests.support.planning import Planned
from tests.support.steering import steered

NET = steered(line("a", "b", "c"))


def gateways(*manifests, recorded=None, graced=()):
    status = {"gateways": [{"site": "b", "instance": "any", "node": recorded}]} if recorded else {}
    node_exceptions = NodeExceptions(graced=frozenset(("net", name) for name in graced))
    planner = Planner(parse([NET | {"status": status}, *manifests]).snapshot, node_exceptions=node_exceptions)
    return {gateway.site: gateway.node for gateway in planner.gateways}


def instance_pod(*manifests):
    (instance,) = Planned(NET, node("b-1"), *manifests, chain("c", ["f"])).ledger.instances
    spec = instance.slot.variant.template(100 * 10**6)["spec"]
    assert pod_requests(spec) == instance.requests
    return spec


@pytest.mark.parametrize(
    ("traffic", "room", "enough", "too_little"),
    [({"cpu": "500m"}, "cpu", "2", "1999m"), ({"memory": "1Gi"}, "memory", "2Gi", "2047Mi"), ({}, "pods", "2", "1")],
)
def test_gateways_and_sidecars_are_booked(traffic, room, enough, too_little):
    def placed(net, amount):
        return Planned(net, node("b-1", resources={room: amount}), function("f"), chain("c", ["f"])).placed

    assert placed(steered(line("a", "b"), **traffic), enough)
    assert not placed(steered(line("a", "b"), **traffic), too_little)
    assert placed(network(line("a", "b")), too_little)


def test_a_gateways_pod_is_not_counted_twice():
    world = [steered(line("a", "b"), cpu="500m"), node("b-1", cpu=2), function("f"), chain("c", ["f"])]
    (gateway,) = Planned(*world).plan.planner.gateways
    labels = {"edgechain.dev/instance": gateway.instance}

    assert Planned(*world, pod("gateway", "b-1", "500m", "edgechain-system", labels)).placed
    assert not Planned(*world, pod("gateway", "b-1", "501m", "edgechain-system", labels)).placed


def test_each_site_with_a_ready_node_has_one_gateway():
    tainted = node("c-1", taints=[{"key": "gpu", "effect": "NoSchedule"}])
    assert gateways(node("a-1", ready=False), node("b-1"), node("b-2"), tainted) == {"b": "b-1", "c": "c-1"}


@pytest.mark.parametrize(
    "first",
    [
        [node("b-1", unschedulable=True)],
        [node("b-1", taints=[{"key": "gpu", "effect": "NoSchedule"}])],
        [node("b-1", cpu=1), pod("other", "b-1", cpu=1)],
    ],
)
def test_a_gateway_prefers_a_plain_node_with_room(first):
    assert gateways(*first, node("b-2")) == {"b": "b-2"}
    assert gateways(*first) == {"b": "b-1"}


def test_a_gateway_stays_until_its_node_is_cordoned_or_given_up():
    assert gateways(node("b-1"), node("b-2"), recorded="b-2") == {"b": "b-2"}
    assert gateways(node("b-1"), node("b-2", unschedulable=True), recorded="b-2") == {"b": "b-1"}
    assert gateways(node("b-1"), node("b-2", ready=False), recorded="b-2", graced=["b-2"]) == {"b": "b-2"}
    assert gateways(node("b-1"), node("b-2", ready=False), recorded="b-2") == {"b": "b-1"}


def test_the_sidecar_starts_first_and_has_net_admin_alone():
    spec = instance_pod(function("f", template=template(initContainers=[{"name": "prepare", "image": "i"}])))
    sidecar, prepare = spec["initContainers"]

    assert (sidecar["image"], sidecar["restartPolicy"]) == ("registry.example/forwarder:1", "Always")
    assert sidecar["securityContext"]["capabilities"] == {"drop": ["ALL"], "add": ["NET_ADMIN"]}
    assert (prepare["name"], spec["shareProcessNamespace"]) == ("prepare", True)
    assert "limits" not in sidecar["resources"]


def test_a_function_keeps_what_it_says_of_its_pod():
    limits = {"cpu": "2", "memory": "1Gi"}
    guaranteed = template(container={"resources": {"limits": limits}}, shareProcessNamespace=False)
    spec = instance_pod(function("f", template=guaranteed))
    resources = spec["initContainers"][0]["resources"]

    assert resources["limits"] == resources["requests"]
    assert spec["shareProcessNamespace"] is False


def test_pod_level_resources_make_room_for_the_sidecar():
    whole = template(resources={"requests": {"cpu": "1"}, "limits": {"cpu": "1"}})
    spec = instance_pod(function("f", shared=False, cpuPerGbps="1", template=whole))
    assert spec["resources"] == {"requests": {"cpu": "1150m"}, "limits": {"cpu": "1150m"}}


@pytest.mark.parametrize(
    ("spec", "problem"),
    [
        (template(hostNetwork=True), "hostNetwork"),
        (template(container={"name": "edgechain-forwarder"}), "uses the name edgechain-forwarder"),
        (template(volumes=[{"name": "edgechain-token"}]), "uses the name edgechain-token"),
    ],
)
def test_a_pod_that_cannot_have_the_sidecar_is_refused(spec, problem):
    world = node("b-1"), function("f", template=spec), chain("c", ["f"])

    assert problem in Planned(NET, *world).refusal("c").message
    assert Planned(network(line("a", "b")), *world).placed


def replicas(*nodes, count=2, status=None, **exceptions):
    net = steered(line("a", "b"), gatewayReplicas=count) | {
        "status": {"gateways": [status.manifest()] if status else []}
    }
    live = NodeExceptions(**{name: frozenset(own) for name, own in exceptions.items()})
    (found,) = Planner(parse([net, *nodes]).snapshot, node_exceptions=live).gateways.statuses("net")
    return found


def where(status):
    return {replica.instance: replica.node for replica in status.all_replicas}


def test_replicas_are_booked_on_different_nodes():
    three = node("b-1"), node("b-2"), node("b-3")
    alone, pair = replicas(*three, count=1), replicas(*three)
    assert (alone.replicas, list(where(pair).values())) == (None, ["b-1", "b-2"])
    assert (pair.instance, pair.node, pair.replicas[0].instance) == (alone.instance, "b-1", alone.instance)
    assert replicas(node("b-1")) == alone

    planned = Planned(steered(line("a", "b"), gatewayReplicas=2, cpu="1"), *three)
    assert planned.ledger.nodes.free("cpu").tolist() == [7000, 7000, 8000]


def test_a_replica_leaves_a_cordoned_node_and_the_others_stay():
    pair = replicas(node("b-1"), node("b-2"))
    first, second = where(pair)
    drained = node("b-1", unschedulable=True)

    assert where(replicas(drained, node("b-2"), node("b-3"), status=pair)) == {first: "b-3", second: "b-2"}
    left = replicas(drained, node("b-2"), status=pair)
    assert (left.instance, where(left)) == (first, {second: "b-2"})
    assert where(replicas(drained, node("b-2", unschedulable=True), status=left)) == {second: "b-2"}
    assert where(replicas(node("b-1"), node("b-2"), status=left)) == {first: "b-1", second: "b-2"}
    waited_for = {"status": pair, "graced": [("net", "b-2")]}
    assert where(replicas(drained, node("b-2", ready=False), **waited_for)) == where(pair)


def test_a_gateway_that_no_longer_answers_moves_only_within_its_site():
    lost = {"count": 1, "status": replicas(node("b-1")), "lost_gateways": ["b-1"]}

    assert replicas(node("b-1"), node("b-2"), **lost).node == "b-2"
    assert replicas(node("b-1"), **lost).node == "b-1"
