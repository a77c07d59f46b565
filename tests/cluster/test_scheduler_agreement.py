"""The planner places a pod on a node if and only if the real API server admits it and the real scheduler binds it.

Each case has a namespace, a node to judge and a neighbour of its own. `EDGECHAIN_AGREEMENT_SEED` draws other cases.
"""

import json
import os
import random
import sys
from pathlib import Path

import edgechain
from edgechain.api.function import NetworkFunctionSpec
from edgechain.model.problem.instance_template import InstanceTemplate
from edgechain_operator.reconcilers.manifests import deployment_spec
from tests.support import builders as b
from tests.support.clusters import CommandError, condition, run
from tests.support.moves import functions, pods, settled

CASES = 120
HOST = "kubernetes.io/hostname"
TOLERATE_ALL = [{"operator": "Exists"}]


class Case:
    """Each feature is rare enough that about half of the pods can run."""

    def __init__(self, name, seed):
        self.name, self.random = name, random.Random(f"{seed}/{name}")
        self.world, self.rules = [b.built_in("v1", "Namespace", name)], []
        self.gpu = self.maybe(0.2, {"count": 1}, {"count": 2})
        self.neighbour = f"{name}-neighbour"
        self._nodes()
        self.pods = [self._other_pod(index) for index in range(self.random.randrange(3))]
        self.template = self._template()
        self._namespace_rules()

    def maybe(self, chance, *values):
        return self.random.choice(values) if self.random.random() < chance else None

    def _nodes(self):
        taints = self.maybe(
            0.3, *([{"key": "k", "value": "v", "effect": e}] for e in ("NoSchedule", "NoExecute", "PreferNoSchedule"))
        )
        labels = {HOST: self.name} | (self.maybe(0.7, {"fast": "yes"}, {"fast": "yes"}, {"fast": "no"}) or {})
        gpus, is_dra = self.random.choice([1, 2]), self.random.random() < 0.5
        self.world += [
            b.node(self.name, self.name, 4, 0 if is_dra else gpus, labels, taints=taints or []),
            b.node(self.neighbour, self.random.choice([self.name, self.neighbour]), labels={HOST: self.neighbour}),
            *([b.resource_slice(self.name, gpus)] if is_dra else []),
        ]

    def _port(self):
        address = self.maybe(0.4, {"hostIP": "192.0.2.1"}, {"hostIP": "192.0.2.2"}) or {}
        return {"containerPort": 53, "hostPort": 53, "protocol": self.random.choice(["UDP", "UDP", "TCP"]), **address}

    def _pod_affinity(self, kind):
        return b.pod_affinity(kind, self.random.choice(["db", "f"]), self.random.choice([HOST, b.ZONE]))

    def _other_pod(self, index):
        spec = {"affinity": self.maybe(0.15, self._pod_affinity("podAntiAffinity")), "tolerations": TOLERATE_ALL}
        node, container = self.random.choice([self.name, self.neighbour]), self.maybe(0.5, {"ports": [self._port()]})
        labels = {"app": self.random.choice(["db", "db", "f"])}
        return b.pod(f"other-{index}", node, 1, self.name, labels, container=container, **spec)

    def _template(self):
        resources = self.random.choice(
            [{}, {"limits": {"cpu": "2"}}, {"requests": {"cpu": "1"}}, {"requests": {"cpu": "3"}}]
        )
        init = {"name": "init", "image": "example/init", "resources": {"requests": {"cpu": "2"}}}
        fast = {"key": "fast", "operator": self.random.choice(["In", "NotIn"]), "values": ["yes"]}
        node_affinity = {
            "requiredDuringSchedulingIgnoredDuringExecution": {"nodeSelectorTerms": [{"matchExpressions": [fast]}]}
        }
        affinity = self.maybe(
            0.4, {"nodeAffinity": node_affinity}, *map(self._pod_affinity, ("podAffinity", "podAntiAffinity"))
        )
        pod = {
            "affinity": affinity,
            "nodeSelector": self.maybe(0.1, {"fast": "yes"}),
            "tolerations": self.maybe(0.6, TOLERATE_ALL, [{"key": "k", "value": "v", "effect": "NoSchedule"}]),
            "initContainers": self.maybe(0.2, [init], [init | {"restartPolicy": "Always"}]),
            "runtimeClassName": self.maybe(0.2, "heavy", "picky", "tolerant"),
        }
        container = {"resources": resources} | (self.maybe(0.3, {"ports": [self._port()]}) or {})
        if "ports" not in container and self.maybe(0.15, True):
            pod["hostNetwork"], container["ports"] = True, [{"containerPort": 53, "protocol": "UDP"}]
        if not resources and not pod["initContainers"] and self.maybe(0.5, True):
            pod["resources"] = {"limits": {"cpu": self.random.choice(["2", "4"])}}
        if mode := self.maybe(0.2, "ReadWriteMany", "ReadWriteOncePod"):
            self.world += b.volume(self.name, mode, self.maybe(0.7, [self.name], ["elsewhere"]), self.name)
            pod |= b.mounting(self.name)
            for other in self.pods[: self.random.randrange(2)]:
                other["spec"] |= b.mounting(self.name)
        return b.labelled(b.template(container=container, **{field: v for field, v in pod.items() if v}), "f")

    def _namespace_rules(self):
        limits = (
            {"defaultRequest": {"cpu": "3"}},
            {"default": {"cpu": "2"}},
            {"max": {"cpu": "3"}},
            {"min": {"cpu": "2"}},
        )
        if limit := self.maybe(0.25, *limits):
            self.rules.append(b.limit_range(self.name, **limit))
        if hard := self.maybe(
            0.25, {"requests.cpu": "3"}, {"limits.cpu": "4"}, {"pods": "2"}, {"requests.nvidia.com/gpu": "1"}
        ):
            scopes = self.maybe(0.3, ["NotBestEffort"], ["Terminating"]) if "nvidia" not in str(hard) else None
            self.rules.append(b.quota(hard, namespace=self.name, scopes=scopes))

    def resources(self):
        function = b.function("f", gpu=self.gpu, namespace=self.name, template=self.template)
        mode = {"mode": "Required" if self.gpu else "Never"}
        return function, b.chain(self.name, ["f"], self.name, namespace=self.name, gpu=mode)

    def pinned_pod(self):
        """As the instance's ReplicaSet would make it."""
        spec = NetworkFunctionSpec.model_validate(self.resources()[0]["spec"])
        template = InstanceTemplate(spec, "gpu" if self.gpu else "cpu", None).for_rate(1)
        made = deployment_spec("judged", self.name, template)["template"]
        return b.built_in("v1", "Pod", "judged", spec=made["spec"]) | {
            "metadata": made["metadata"] | {"name": "judged", "namespace": self.name}
        }


def create(cluster, objects):
    cluster.kubectl("create", "-f-", stdin=json.dumps({"apiVersion": "v1", "kind": "List", "items": objects}))


def verdict_on(pod):
    """Its node, or why it has none, or nothing yet."""
    scheduled = condition(pod, "PodScheduled")
    return pod["spec"].get("nodeName") or (scheduled.get("reason") == "Unschedulable" and scheduled["message"])


def test_the_planner_agrees_with_admission_and_the_scheduler(cluster, tmp_path):
    cases = [Case(f"case-{index}", os.environ.get("EDGECHAIN_AGREEMENT_SEED", "1")) for index in range(CASES)]
    classes = [
        b.device_class(),
        b.runtime_class("heavy", {"cpu": "2"}),
        b.runtime_class("picky", nodeSelector={"fast": "no"}),
        b.runtime_class("tolerant", tolerations=TOLERATE_ALL),
    ]
    world, others, rules = (
        [one for case in cases for one in getattr(case, part)] for part in ("world", "pods", "rules")
    )
    sites = {case.name: {"nodeSelector": {HOST: case.name}} for case in cases}
    ours = [b.network(sites=sites), *(one for case in cases for one in case.resources())]

    def everywhere(kind):
        return [one for one in cluster.items(kind, namespace=None) if one["metadata"]["namespace"] in sites]

    create(cluster, classes + world)
    cluster.until(lambda: len(everywhere("serviceaccounts")) == CASES, "the namespaces' accounts")
    create(cluster, others + rules)
    cluster.until(lambda: all(one["status"].get("used") for one in everywhere("quota")), "the quotas to be counted")
    cluster.until(lambda: all(one["status"]["phase"] == "Bound" for one in everywhere("pvc")), "the claims to be bound")

    planned = edgechain.plan(edgechain.load(*classes, *world, *others, *rules, *ours)).chains
    from_files = {chain.name for chain in planned.values() if chain.placed}
    (tmp_path / "ours.json").write_text(json.dumps(ours))
    command = (Path(sys.executable).with_name("edgechain"), "plan", "--kubeconfig", cluster.kubeconfig, "-ojson")
    live = json.loads(run(*command, "-f", tmp_path / "ours.json"))["items"]
    assert {one["metadata"]["name"] for one in live if "placement" in one["status"]} == from_files
    assert CASES / 4 < len(from_files) < CASES * 3 / 4

    refusals = ""
    try:
        create(cluster, [case.pinned_pod() for case in cases])
    except CommandError as error:
        refusals = str(error)

    def verdicts():
        judged = [pod for pod in everywhere("pods") if pod["metadata"]["name"] == "judged"]
        found = {pod["metadata"]["namespace"]: verdict_on(pod) for pod in judged}
        return all(found.values()) and found

    real = cluster.until(verdicts, "the scheduler to try every pod")
    differing = [
        f"{case.name}: {real.get(case.name, 'refused')}; we say {planned[f'{case.name}/{case.name}']}; {vars(case)}"
        for case in cases
        if (real.get(case.name) == case.name) != (case.name in from_files)
    ]
    assert not differing, "\n\n".join([*differing, refusals])


def test_gpus_in_resource_slices_are_booked_and_the_scheduler_allocates_them(cluster, operator):
    cluster.apply(
        b.network(b.line("a", "b")), b.node("a-1"), b.node("b-1"), b.device_class(), b.resource_slice("b-1", 2)
    )
    cluster.apply(b.function("f", gpu={"minMemory": "16Gi", "products": ["NVIDIA-L4"]}, shared=False))
    for name in ("c", "d"):
        cluster.apply(b.chain(name, ["f"], gpu={"mode": "Required"}))
        assert functions(settled(cluster, name, ["b-1"]), "variant") == ["gpu"]
    assert all(pod["status"]["extendedResourceClaimStatus"] for pod in pods(cluster))

    cluster.apply(b.chain("third", ["f"], gpu={"mode": "Required"}))
    cluster.wait("sfc/third", "Placed", "False", reason="InsufficientGPU")
    cluster.apply(b.resource_slice("a-1"))
    settled(cluster, "third", ["a-1"])
