from edgechain.model.cluster.pods import passes_affinity
from edgechain_operator.reconcilers import manifests
from tests.support.builders import template

REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"


def test_the_pin_narrows_every_term_of_the_templates_own_affinity():
    terms = [{"matchExpressions": [{"key": key, "operator": "Exists"}]} for key in ("avx", "neon")] + [{}]
    affinity = {"nodeAffinity": {REQUIRED: {"nodeSelectorTerms": terms}}, "podAntiAffinity": {REQUIRED: []}}
    pod = manifests.deployment_spec("nat-x", "a-1", template(affinity=affinity))["template"]["spec"]

    assert passes_affinity(pod, "a-1", {"avx": ""})
    assert passes_affinity(pod, "a-1", {"neon": ""})
    assert not passes_affinity(pod, "a-1", {})
    assert not passes_affinity(pod, "a-2", {"avx": "", "neon": ""})
    assert "podAntiAffinity" in pod["affinity"]


def test_the_templates_labels_stay_beside_ours():
    spec = manifests.deployment_spec("nat-x", "a-1", template() | {"metadata": {"labels": {"team": "ran"}}})
    assert spec["template"]["metadata"]["labels"] == {
        "team": "ran",
        "app.kubernetes.io/managed-by": "edgechain",
        "edgechain.dev/instance": "nat-x",
    }


def test_a_service_has_each_port_once_under_a_name_of_its_own():
    pod = template(
        container={"ports": [{"name": "web", "containerPort": 80}, {"containerPort": 80, "protocol": "UDP"}]}
    )
    sidecar = {"restartPolicy": "Always", "ports": [{"name": "web", "containerPort": 81}, {"containerPort": 80}]}
    pod["spec"]["initContainers"] = [sidecar, {"ports": [{"containerPort": 9}]}]
    ports = manifests.service_spec("nat-x", pod)["ports"]
    assert [(port["name"], port["port"]) for port in ports] == [("web", 80), ("udp-80", 80), ("tcp-81", 81)]
    assert manifests.service_spec("nat-x", template()) is None
