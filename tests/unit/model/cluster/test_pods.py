"""Requests and eligibility, as kube-scheduler has them."""

import pytest

from edgechain.inputs.manifests import parse
from edgechain.model.cluster.pods import pod_requests
from edgechain.model.resolver import Resolver
from tests.support.builders import function, network, node, template


def asks(cpu, name="main", **fields):
    return {"name": name, "image": "image", "resources": {"requests": {"cpu": cpu}}} | fields


def sidecar(cpu):
    return asks(cpu, restartPolicy="Always")


def resizing(to, has, reason="Deferred"):
    status = {
        "containerStatuses": [{"name": "main", "resources": {"requests": {"cpu": has}}}],
        "conditions": [{"type": "PodResizePending", "reason": reason}],
    }
    return {"containers": [asks(to)]}, status


SPECS = {
    "containers add up": ({"containers": [asks(1), asks("500m")]}, 1500),
    "a limit stands in for a request": ({"containers": [{"resources": {"limits": {"cpu": 2}}}]}, 2000),
    "a request of zero stands": ({"containers": [{"resources": {"requests": {"cpu": 0}, "limits": {"cpu": 2}}}]}, 0),
    "the largest init container": ({"containers": [asks(1)], "initContainers": [asks(3), asks(2)]}, 3000),
    "a sidecar adds to the containers": ({"containers": [asks(2)], "initContainers": [sidecar(1)]}, 3000),
    "a sidecar adds to a later init": ({"containers": [asks(1)], "initContainers": [sidecar(1), asks(3)]}, 4000),
    "but not to an earlier one": ({"containers": [asks(1)], "initContainers": [asks(3), sidecar(1)]}, 3000),
    "overhead comes on top": (
        {"containers": [asks(1)], "initContainers": [asks(2)], "overhead": {"cpu": "250m"}},
        2250,
    ),
    "a pod's request replaces them": ({"containers": [asks(1)], "resources": {"requests": {"cpu": 4}}}, 4000),
    "a pod's limit does not": ({"containers": [asks(1)], "resources": {"limits": {"cpu": 4}}}, 1000),
    "unless no container asks": ({"containers": [{}], "resources": {"limits": {"cpu": 4}}}, 4000),
}


@pytest.mark.parametrize(("spec", "millicores"), SPECS.values(), ids=SPECS)
def test_requests(spec, millicores):
    assert pod_requests(spec) == {"pods": 1} | ({"cpu": millicores} if millicores else {})


def test_each_resource_has_its_own_peak():
    init = {"resources": {"requests": {"cpu": 1, "memory": "1Gi"}}}

    assert pod_requests({"containers": [asks(2)], "initContainers": [init]}) == {
        "cpu": 2000,
        "memory": 2**30,
        "pods": 1,
    }


@pytest.mark.parametrize(
    ("pod", "millicores"), [(resizing(1, 2), 2000), (resizing(3, 2), 3000), (resizing(3, 2, "Infeasible"), 2000)]
)
def test_a_resize_counts_at_the_larger_size_unless_it_is_infeasible(pod, millicores):
    assert pod_requests(*pod)["cpu"] == millicores


def variant(declared, processor="cpu", **node_fields):
    resolver = Resolver(parse([network([], {"a": {}}), node("a-1", **node_fields), declared]).snapshot)
    return resolver.variant(resolver.networks["net"], ("default", "f"), processor)


@pytest.mark.parametrize(
    ("written", "millicores"),
    [
        (template(1), 1301),
        (template(container={"resources": None}), 301),
        (template(container={"resources": {"limits": {"cpu": "1100m"}}}), 1401),
        pytest.param(template(container={"resources": {"limits": {"cpu": 1}}}), 2000, id="whole CPUs stay whole"),
        (template(1, resources={"requests": {"cpu": 2}, "limits": {"cpu": 2}}, overhead={"cpu": 1}), 3301),
        (template(1, resources={"limits": {"cpu": 4}}), 1301),
        (template(container={"resources": None}, resources={"limits": {"cpu": 4}}), 4301),
    ],
)
def test_the_pod_of_an_instance_that_grows_with_its_rate_requests_what_is_booked(written, millicores):
    dedicated = variant(function("f", shared=False, cpuPerGbps="3", template=written))
    pod = dedicated.template(100_000_001)

    assert dedicated.requests(100_000_001) == pod_requests(pod["spec"]) == {"cpu": millicores, "pods": 1}
    parse([function("f", template=pod)])  # no request is above its limit


def test_a_gpu_is_request_and_limit_of_the_first_container_and_is_hidden_from_the_cpu_variant():
    declared = function("f", gpu={"resource": "amd.com/gpu", "count": 2})

    resources = variant(declared, "gpu").template(1)["spec"]["containers"][0]["resources"]
    assert resources == {"requests": {"cpu": "1", "amd.com/gpu": "2"}, "limits": {"amd.com/gpu": "2"}}
    hidden = template(container={"env": [{"name": "NVIDIA_VISIBLE_DEVICES", "value": "void"}]})
    assert (variant(declared).template(1), variant(function("f")).template(1)) == (hidden, template())


def test_the_gpu_variant_alone_gets_its_runtime_class():
    declared = function("f", gpu={"runtimeClassName": "nvidia"})

    assert [variant(declared, one).template(1)["spec"].get("runtimeClassName") for one in ("gpu", "cpu")] == [
        "nvidia",
        None,
    ]


def term(key, operator, *values, field="matchExpressions"):
    return {field: [{"key": key, "operator": operator, "values": list(values)}]}


@pytest.mark.parametrize(
    ("terms", "passes"),
    [
        ([term("cores", "In", "4", "8")], True),
        ([term("cores", "NotIn", "8")], False),
        ([term("absent", "NotIn", "8")], True),
        ([term("cores", "Exists")], True),
        ([term("cores", "DoesNotExist")], False),
        ([term("cores", "Gt", "7")], True),
        ([term("cores", "Gt", "8")], False),
        ([term("cores", "Lt", "10")], True),
        ([term("model", "Lt", "10")], False),
        ([term("absent", "Exists"), term("cores", "Exists")], True),
        ([term("cores", "Exists") | term("metadata.name", "In", "a-1", field="matchFields")], True),
        ([term("cores", "Exists") | term("metadata.name", "NotIn", "a-1", field="matchFields")], False),
        ([{}], False),
    ],
)
def test_required_node_affinity(terms, passes):
    affinity = {"nodeAffinity": {"requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": terms}}}
    declared = function("f", template=template(affinity=affinity))

    assert variant(declared, labels={"cores": "8", "model": "x"}).eligible[0] == passes


@pytest.mark.parametrize(
    ("effect", "toleration", "passes"),
    [
        ("NoSchedule", None, False),
        ("NoExecute", None, False),
        ("PreferNoSchedule", None, True),
        ("NoSchedule", {"key": "k", "value": "v"}, True),
        ("NoSchedule", {"key": "k", "value": "w"}, False),
        ("NoSchedule", {"key": "other", "operator": "Exists"}, False),
        ("NoSchedule", {"key": "k", "operator": "Exists", "effect": "NoExecute"}, False),
        ("NoExecute", {"operator": "Exists"}, True),
    ],
)
def test_tolerations(effect, toleration, passes):
    declared = function("f", template=template(tolerations=[toleration] if toleration else []))

    assert variant(declared, taints=[{"key": "k", "value": "v", "effect": effect}]).eligible[0] == passes


@pytest.mark.parametrize("key", ["nvidia.com/gpu", "amd.com/gpu"])
def test_only_the_gpu_variant_tolerates_a_gpu_taint(key):
    declared, taints = function("f", gpu={"resource": "amd.com/gpu"}), [{"key": key, "effect": "NoSchedule"}]

    assert variant(declared, "gpu", taints=taints).eligible[0]
    assert not variant(declared, "cpu", taints=taints).eligible[0]
