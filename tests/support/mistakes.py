"""Mistakes in a pod template, each with words from its message. The API server takes them all."""

import functools

from tests.support.builders import template


def requiring(**term):
    required = {"requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": [term]}}
    return template(affinity={"nodeAffinity": required})


def with_resources(**resources):
    return template(container={"resources": resources})


BAD_TEMPLATES = [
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
]
