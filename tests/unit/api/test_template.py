"""A pod template is opaque to the API server, so its mistakes must be caught here."""

import functools

import kubernetes.client
import pytest

from edgechain.api import template as parts
from edgechain.inputs import built_in, metadata
from edgechain.inputs.errors import InputError
from edgechain.inputs.manifests import parse
from tests.support.builders import function, template


def requiring(**term):
    required = {"requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": [term]}}
    return template(affinity={"nodeAffinity": required})


def with_resources(**resources):
    return template(container={"resources": resources})


@pytest.mark.parametrize(
    ("bad", "problem"),
    [
        (template(container={"resource": {}}), ".containers[0].resource: unknown field; did you mean resources?"),
        (with_resources(request={"cpu": 1}), ".resources.request: unknown field; did you mean requests?"),
        (with_resources(requests={"cpus": 1}), ".requests.cpus: is not a resource; did you mean cpu?"),
        (with_resources(limits={"memory": "1GB"}), ".limits.memory: '1GB' is not a Kubernetes quantity"),
        (with_resources(requests={"cpu": 2}, limits={"cpu": "1500m"}), ".requests.cpu: 2 is above the limit of 1500m"),
        (template(nodeselector={}), ".spec.nodeselector: unknown field; did you mean nodeSelector?"),
        (template(nodeSelector={"avx": True}), ".nodeSelector.avx: must be text, and YAML reads true as a boolean"),
        (template(nodeName="a-1"), "nodeName: is not allowed"),
        (template(restartPolicy="Never"), ".restartPolicy: 'Never' is not one of Always"),
        (template(initContainers=template()["spec"]["containers"]), "two containers are named main"),
        (template(container={"image": None}), ".containers[0].image: is required"),
        (template(container={"ports": [{"containerPort": 0}]}), ".ports[0].containerPort: should be greater"),
        (template(tolerations=[{"effect": "NoSchedule"}]), "a toleration without a key needs operator: Exists"),
        (template(tolerations=[{"key": "k", "operator": "Exists", "value": "v"}]), "Exists takes no value"),
        (requiring(matchExpressions=[{"key": "k", "operator": "In"}]), "In takes at least one value"),
        (requiring(matchExpressions=[{"key": "k", "operator": "Exists", "values": ["v"]}]), "Exists takes no values"),
        (requiring(matchExpressions=[{"key": "k", "operator": "Gt", "values": ["x"]}]), "exactly one whole number"),
        (template() | {"metadata": {"labels": {"edgechain.dev/instance": "x"}}}, "instance: is set by edgechain"),
        ({"spec": {"containers": []}}, ".spec.containers: must not be empty"),
        (template() | {"nodeSelector": {}}, ".nodeSelector: unknown field; it belongs under spec"),
        (template(container={"args": functools.reduce(lambda inner, _: [inner], range(150), [])}), "nested more than"),
    ],
)
def test_a_mistake_is_named(bad, problem):
    with pytest.raises(InputError) as raised:
        parse([function("f", template=bad)])

    (found,) = raised.value.problems
    assert found.startswith("manifests: NetworkFunction default/f: spec.cpu.template")
    assert problem in found


def test_what_placement_does_not_read_is_kept_as_written_and_nulls_are_dropped():
    probe = {"readinessProbe": {"tcpSocket": {"port": 80}}}
    written = template(container=probe | {"args": None}, hostNetwork=True)

    (read,) = parse([function("f", template=written)]).inventory.functions.values()
    assert read.spec.cpu.template == template(container=probe, hostNetwork=True)


@pytest.mark.parametrize(
    ("ours", "theirs"),
    [
        (parts.Template, "V1PodTemplateSpec"),
        (parts.PodSpec, "V1PodSpec"),
        (parts.Container, "V1Container"),
        (parts.Resources, "V1ResourceRequirements"),
        (parts.Port, "V1ContainerPort"),
        (parts.Toleration, "V1Toleration"),
        (parts.Affinity, "V1Affinity"),
        (parts.NodeAffinity, "V1NodeAffinity"),
        (parts.NodeSelector, "V1NodeSelector"),
        (parts.Term, "V1NodeSelectorTerm"),
        (parts.Requirement, "V1NodeSelectorRequirement"),
        (parts.FieldRequirement, "V1NodeSelectorRequirement"),
        (metadata.ObjectMeta, "V1ObjectMeta"),
        (metadata.OwnerReference, "V1OwnerReference"),
        (built_in.Metadata, "V1ObjectMeta"),
        (built_in.Node, "V1Node"),
        (built_in.NodeSpec, "V1NodeSpec"),
        (built_in.NodeStatus, "V1NodeStatus"),
        (built_in.NodeCondition, "V1NodeCondition"),
        (built_in.Taint, "V1Taint"),
        (built_in.Pod, "V1Pod"),
        (built_in.PodSpec, "V1PodSpec"),
        (built_in.PodStatus, "V1PodStatus"),
        (built_in.Container, "V1Container"),
        (built_in.PriorityClass, "V1PriorityClass"),
    ],
)
def test_the_known_fields_are_those_of_the_kubernetes_client(ours, theirs):
    assert set(ours.known_fields()) == set(getattr(kubernetes.client, theirs).attribute_map.values())
