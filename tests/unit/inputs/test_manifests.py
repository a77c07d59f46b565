"""From files to a snapshot, and every problem with its file, object and field."""

import json

import pytest
import yaml

from edgechain.inputs.errors import InputError
from edgechain.inputs.manifests import load, parse
from tests.support.builders import chain, function, node, pod, priority_class

NODES = [node("a-1"), node("b-1")]
BARE = [{key: value for key, value in one.items() if key not in ("apiVersion", "kind")} for one in NODES]
FORMS = {
    "YAML documents": f"---\n{yaml.dump_all(NODES)}---\n# nothing here\n".encode(),
    "a List": yaml.dump({"apiVersion": "v1", "kind": "List", "items": NODES}).encode(),
    "a typed list": json.dumps({"apiVersion": "v1", "kind": "NodeList", "items": BARE}).encode(),
    "JSON values": "\n".join(map(json.dumps, NODES)).encode(),
    "UTF-8 with a mark": yaml.dump_all(NODES).encode("utf-8-sig"),
    "UTF-16": yaml.dump_all(NODES).encode("utf-16"),
}


@pytest.mark.parametrize("content", FORMS.values(), ids=FORMS)
def test_every_form_reads_the_same(content, tmp_path):
    (tmp_path / "nodes.yaml").write_bytes(content)

    assert load([tmp_path / "nodes.yaml"]).snapshot == parse(NODES).snapshot


C = chain("c", ["f"])
NOWHERE = {"ingress": "a", "functions": [], "routes": [{"from": "ingress", "to": "f", "path": ["a", ""]}]}
STORED = {"metadata": {"name": "c-1", "uid": "1"}}


def offering(**allocatable):
    return node("c-1") | {"status": {"allocatable": allocatable}}


@pytest.mark.parametrize(
    ("manifest", "problem"),
    [
        (C | {"apiVersion": "edgechain.dev/v1"}, "apiVersion: a ServiceChain is edgechain.dev/v1alpha1, not"),
        (C | {"apiVersion": "edgechain.io/v1alpha1"}, "apiVersion: a ServiceChain is edgechain.dev/v1alpha1, not"),
        (C | {"kind": "Servicechain"}, "kind: edgechain.dev has no Servicechain; did you mean ServiceChain?"),
        (C | {"metadata": {}}, "object 3: metadata.name: is required"),
        (C | {"metadata": {"name": "c", "namespce": "x"}}, "metadata.namespce: unknown field; did you mean namespace?"),
        (C | {"apiVersion": "apps/v1"}, "apiVersion: a ServiceChain is edgechain.dev/v1alpha1, not apps/v1"),
        (C | {"kind": "Route"}, "kind: edgechain.dev has no Route; its kinds are EdgeNetwork, NetworkFunction"),
        (node("c-1") | {"kind": "node"}, "kind: v1 has no node; did you mean Node?"),
        ({"apiVersion": "v1", "kind": "List", "itmes": [C]}, "itmes: unknown field; did you mean items?"),
        ({"apiVersion": "v1", "kind": "list", "items": [C]}, "kind: there is no list; did you mean List?"),
        (node("c-1", unschedulabe=True), "spec.unschedulabe: unknown field; did you mean unschedulable?"),
        (node("c-1", unschedulabe=True) | STORED, "spec.unschedulabe: unknown field; did you mean unschedulable?"),
        (node("c-1", unschedulable="false"), "spec.unschedulable: must be true or false, not 'false'; leave out the"),
        (node("c-1", ready="true"), "status.conditions[0].status: 'true' is not one of True, False, Unknown; did"),
        (node("c-1", taints=[{"key": "k", "effect": "NoSchedul"}]), "did you mean NoSchedule?"),
        (node("c-1") | {"allocatable": {}}, "Node c-1: allocatable: unknown field; it belongs under status"),
        (offering(cpus=4), "status.allocatable.cpus: is not a resource; did you mean cpu?"),
        (offering(gpu=1), "status.allocatable.gpu: is not a resource; did you mean nvidia.com/gpu?"),
        (pod("p", None, nodename="a-1"), "spec.nodename: unknown field; did you mean nodeName?"),
        (pod("p", "a-1", cpu="lots") | STORED, "Pod default/c-1: spec: 'lots' is not a Kubernetes quantity"),
        (priority_class("gold", None) | {"vaule": 5}, "vaule: unknown field; did you mean value?"),
        (priority_class("gold", 5) | {"preemptionPolicy": "never"}, "did you mean Never?"),
        (C | {"status": {"placement": NOWHERE}}, "status.placement.routes[0].path[1]: must not be empty"),
        (function("f", shared=False, cpuPerGbps=0.5), 'takes a whole number or text here; put it in quotes: "0.5"'),
        (node("a-1"), "Node a-1: is defined twice"),
        (offering(cpu="lots"), "Node c-1: status.allocatable.cpu: 'lots' is not a Kubernetes quantity"),
        (node("c-1", labels={"avx": True}), "Node c-1: metadata.labels.avx: must be text"),
        (node("c-1", taints=[{"key": "k"}]), "Node c-1: spec.taints[0].effect: is required"),
        (
            pod("p", "a-1", cpu="lots"),
            "Pod default/p: spec.containers[0].resources.requests.cpu: 'lots' is not a Kubernetes quantity",
        ),
        (priority_class("gold", "high"), "PriorityClass gold: value: must be a whole number"),
    ],
)
def test_a_bad_object_is_named(manifest, problem):
    with pytest.raises(InputError) as raised:
        parse([*NODES, manifest])

    (found,) = raised.value.problems
    assert problem in found


def test_a_node_from_a_newer_cluster_may_have_fields_that_are_not_known_yet():
    newer = node("c-1", quantumDomain="q", resources={"attachable-volumes-aws-ebs": "39"})

    assert list(parse([newer | STORED]).snapshot.nodes) == ["c-1"]
    with pytest.raises(InputError, match=r"spec\.quantumDomain: unknown field"):
        parse([newer])


def test_a_whole_float_is_an_integer():
    assert parse([function("f", maxFlows=80.0)]).snapshot == parse([function("f", maxFlows=80)]).snapshot
    with pytest.raises(InputError, match=r"maxFlows: must be a whole number, not 80\.5"):
        parse([function("f", maxFlows=80.5)])


def test_a_chain_that_only_waits_for_a_finalizer_is_gone():
    leaving = {"name": "c", "finalizers": ["example.com/hold"], "deletionTimestamp": "2026-01-01T00:00:00Z"}

    assert not parse([C | {"metadata": leaving}]).snapshot.chains


@pytest.mark.parametrize(
    ("version", "kind"),
    [("v1", "ConfigMap"), ("v1", "PodTemplate"), ("longhorn.io/v1beta2", "Node"), ("metrics.k8s.io/v1", "NodeMetrics")],
)
def test_other_kinds_are_passed_over(version, kind):
    assert parse([{"apiVersion": version, "kind": kind, "metadata": {"name": "x"}}]).snapshot == parse([]).snapshot


@pytest.mark.parametrize(
    ("conditions", "ready"),
    [
        (None, True),
        ([{"type": "Ready", "status": "True"}, {"type": "DiskPressure", "status": "False"}], True),
        ([{"type": "Ready", "status": "Unknown"}], False),
    ],
)
def test_a_node_is_ready_unless_a_condition_says_otherwise(conditions, ready):
    manifest = node("a-1")
    manifest["status"]["conditions"] = conditions

    assert parse([manifest]).snapshot.nodes["a-1"].ready == ready


def test_control_characters_in_a_name_are_shown_and_not_obeyed():
    with pytest.raises(InputError) as refusal:
        parse([chain("a\x1b[2J\nb", ["f"])])
    (problem,) = refusal.value.problems
    assert problem.isprintable()
    assert r"default/a\x1b[2J\nb" in problem
