"""Looking at chains that move on a cluster, and holding their pods back so that there is time to look."""

import json

from tests.support.builders import template

INSTANCE = "edgechain.dev/instance"
GATED = template(schedulingGates=[{"name": "example.com/test"}])
"""A pod of this template waits for `let_start`."""


def functions(obj, field, of="placement"):
    return [function[field] for function in obj["status"].get(of, {}).get("functions", ())]


def paths(obj):
    return ["".join(route["path"]) for route in obj["status"].get("placement", {}).get("routes", ())]


def deployments(cluster):
    return {deployment["metadata"]["name"] for deployment in cluster.items("deployments")}


def pods(cluster, instance=None):
    return cluster.items("pods", selector=f"{INSTANCE}={instance}" if instance else INSTANCE)


def pod_names(cluster, instance=None):
    return {pod["metadata"]["name"] for pod in pods(cluster, instance)}


def let_start(cluster, instance):
    def gated():
        return [pod for pod in pods(cluster, instance) if pod["status"]["phase"] == "Pending"]

    (pod,) = cluster.until(gated, f"the pod of {instance}")
    cluster.patch(f"pod/{pod['metadata']['name']}", {"spec": {"schedulingGates": None}})


def chain_where(cluster, name, holds, what, timeout=60):
    """Wait until something holds of a chain, for its present spec, and return the chain."""

    def probe():
        found = cluster.get(f"sfc/{name}")
        current = found.get("status", {}).get("observedGeneration") == found["metadata"]["generation"]
        return found if current and holds(found) else None

    return cluster.until(probe, f"{name} {what}", timeout=timeout)


def settled(cluster, name, nodes, routes=None, timeout=60):
    """Wait until a chain is Ready on these nodes and has left its previous placement."""

    def holds(found):
        ready = any((c["type"], c["status"]) == ("Ready", "True") for c in found["status"]["conditions"])
        arrived = functions(found, "node") == nodes and routes in (None, paths(found))
        return ready and arrived and "previousPlacement" not in found["status"]

    return chain_where(cluster, name, holds, f"to settle on {nodes} by {routes or 'any route'}", timeout)


def told(cluster, name, reason):
    """Wait for an Event about a chain, and return its message."""

    def messages():
        events = cluster.items("events")
        return [e["message"] for e in events if (e["involvedObject"]["name"], e["reason"]) == (name, reason)]

    return cluster.until(messages, f"the Event {reason} about {name}")[-1]


def wait_for_budget(cluster, instance, namespace="default"):
    """Wait until an instance's PodDisruptionBudget counts its pod."""

    def counts():
        budgets = cluster.items("pdb", namespace=namespace, selector=f"{INSTANCE}={instance}")
        return any(budget["status"]["currentHealthy"] == 1 for budget in budgets)

    cluster.until(counts, f"the budget of {instance}")


def evict(cluster, pod):
    """One attempt of those that `kubectl drain` makes."""
    namespace, name = pod["metadata"]["namespace"], pod["metadata"]["name"]
    eviction = json.dumps({"apiVersion": "policy/v1", "kind": "Eviction", "metadata": {"name": name}})
    cluster.kubectl("create", f"--raw=/api/v1/namespaces/{namespace}/pods/{name}/eviction", "-f-", stdin=eviction)


def protected(cluster, name, holds=lambda _: True, timeout=60):
    """Wait until a chain is Ready and Protected, and none of its paths is moving."""

    def is_protected(found):
        status, states = found["status"], {(c["type"], c["status"]) for c in found["status"]["conditions"]}
        is_moving = any("previousPlacement" in path for path in (status, *status.get("otherPaths", ())))
        return {("Ready", "True"), ("Protected", "True")} <= states and not is_moving and holds(found)

    return chain_where(cluster, name, is_protected, "to be protected", timeout)


def path_id(obj):
    return obj["status"].get("placement", {}).get("pathId", 0)
