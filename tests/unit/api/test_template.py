"""A pod template is opaque to the API server, so its mistakes must be caught here."""

import kubernetes.client
import pytest

from edgechain.api import template as parts
from edgechain.inputs import built_in, metadata
from edgechain.inputs.errors import InputError
from edgechain.inputs.manifests import parse
from tests.support.builders import function, template
from tests.support.mistakes import BAD_TEMPLATES


@pytest.mark.parametrize(("bad", "problem"), BAD_TEMPLATES)
def test_a_mistake_is_named(bad, problem):
    with pytest.raises(InputError) as raised:
        parse([function("f", template=bad)])

    (found,) = raised.value.problems
    assert found.startswith("manifests: NetworkFunction default/f: spec.cpu.template")
    assert problem in found


def test_what_placement_does_not_read_is_kept_as_written_and_nulls_are_dropped():
    probe = {"readinessProbe": {"tcpSocket": {"port": 80}}}
    written = template(container=probe | {"args": None}, hostNetwork=True)

    (read,) = parse([function("f", template=written)]).snapshot.functions.values()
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
