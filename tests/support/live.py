"""A planner as the operator drives it, without a cluster: manifests change, and moves last until they are ended."""

import copy
from collections import Counter

from edgechain.api import labels
from edgechain.inputs.manifests import parse
from edgechain.model.verifier import verify
from edgechain.planning.planner import Planner
from edgechain.planning.state.cluster_state import Memory
from edgechain.planning.state.delta import Delta
from edgechain.planning.state.node_exceptions import NodeExceptions
from tests.support.builders import pod
from tests.support.planning import layout


def _identity(manifest):
    return manifest["kind"], manifest["metadata"]["name"]


def delta_between(old, new, node_exceptions):
    """What the operator's change log would hand over. None if that is a whole snapshot."""

    def changed(before, after):
        return {key: after.get(key) for key in before | after if before.get(key) != after.get(key)}

    def specs(snapshot):
        return {name: getattr(network, "spec", network) for name, network in snapshot.networks.items()}

    if (specs(old), old.priorities, old.non_preempting) != (specs(new), new.priorities, new.non_preempting):
        return None
    nodes = {pods[key].node for key in changed(old.pods, new.pods) for pods in (old.pods, new.pods) if key in pods}
    return Delta(
        chains=changed(old.chains, new.chains),
        functions=changed(old.functions, new.functions),
        nodes=changed(old.nodes, new.nodes),
        pods={node: [pod for pod in new.pods.values() if pod.node == node] for node in sorted(nodes)},
        objects=changed(old.objects, new.objects),
        measured=changed(old.networks, new.networks),
        node_exceptions=node_exceptions,
    )


def valid_placements(planner):
    return {key: decision.placements.valid for key, decision in planner.decisions.items()}


def run_until_idle(planner, **options):
    for _ in range(100):
        if not planner.has_work:
            return
        planner.run(**options)
    raise AssertionError("the planner never comes to rest")


class Live:
    """Chains go by name, in the default namespace. After each step, a restart must arrive at the same state."""

    clock = None

    def __init__(self, *manifests):
        self.manifests, self.snapshot, self.planner, self.node_exceptions = {}, None, None, NodeExceptions()
        self.apply(*manifests)

    def __getitem__(self, name):
        return self.planner.decisions["default", name]

    def apply(self, *manifests, delete=(), **node_exceptions):
        """`delete` has references such as `Node/a-1`."""
        self.manifests |= {_identity(manifest): manifest for manifest in manifests}
        for ref in delete:
            del self.manifests[tuple(ref.split("/"))]
        self.node_exceptions = NodeExceptions(
            **{
                name: value if name in ("strikes", "path_failures") else frozenset(value)
                for name, value in node_exceptions.items()
            }
        )
        before, self.snapshot = self.snapshot, parse(self.manifests.values()).snapshot
        if before and (delta := delta_between(before, self.snapshot, self.node_exceptions)):
            self.planner.update(delta)
        else:
            kept = {"decided": self.planner.decisions, "memory": self.planner.memory} if self.planner else {}
            self.planner = Planner(self.snapshot, node_exceptions=self.node_exceptions, clock=self.clock, **kept)
        return self.settle()

    def end_moves(self):
        self.planner.update(Delta(completed_moves=valid_placements(self.planner)))
        return self.settle()

    def fail_over(self, name, *ids):
        self.planner.update(Delta(failovers={("default", name): ids}))
        return self.settle()

    def rebalance(self):
        moved = [name for _, name in self.planner.rebalance("net")]
        self.settle()
        return moved

    def nodes(self, name):
        assert self[name].placement, self[name].refusal
        return [function.node for function in self[name].placement.functions]

    def instances(self, name):
        assert self[name].placement, self[name].refusal
        return [function.instance for function in self[name].placement.functions]

    def paths(self, name):
        assert self[name].placement, self[name].refusal
        return ["".join(route.path) for route in self[name].placement.routes]

    def layout(self, name):
        return layout(self[name])

    def condition(self, name, type_):
        conditions = self[name].status(self.planner.sources["default", name]).conditions
        found = next(condition for condition in conditions if condition.type == type_)
        return found.status, found.reason, found.message

    @property
    def placed(self):
        return {name for (_, name), decision in self.planner.decisions.items() if decision.placement}

    @property
    def booked(self):
        return _booked(self.planner)

    def _stored(self, identity, manifest):
        """With the status that the operator would have written."""
        kind, name = identity
        if kind == "ServiceChain":
            return manifest | {"status": self[name].status(self.planner.sources["default", name]).manifest()}
        if kind == "EdgeNetwork":
            gateways = [gateway.manifest() for gateway in self.planner.gateways.statuses(name)]
            return manifest | {"status": manifest.get("status", {}) | {"gateways": gateways}}
        if kind == "NetworkFunction" and (progress := self.planner.rollouts.get(("default", name))):
            rollout = {"instances": progress.instances, "updated": progress.updated}
            return manifest | {"status": {"rollout": rollout}}
        return manifest

    def settle(self):
        run_until_idle(self.planner)
        planner = self.planner
        snapshot = parse([self._stored(*item) for item in self.manifests.items()]).snapshot
        timers = Memory(timers=copy.deepcopy(planner.memory.timers))  # or a restart would begin them again
        restarted = Planner(snapshot, node_exceptions=self.node_exceptions, clock=self.clock, memory=timers)
        assert _records(restarted) == _records(planner)
        assert _booked(restarted) == _booked(planner)
        placements = {key: decision.placements for key, decision in planner.decisions.items()}
        assert not planner.verifier().update(placements)
        if self.node_exceptions == NodeExceptions() and not planner.memory.timers:
            assert not verify(snapshot, placements)
        return self


class Running(Live):
    """It also has a clock, and pods. A new instance gets its pod when the test calls `start_pods`."""

    def __init__(self, *manifests):
        self.now, self.clock = 0, lambda: self.now
        super().__init__(*manifests)
        self.start_pods()

    def wait(self, seconds):
        self.now += seconds
        return self.settle()

    def start_pods(self):
        """The present placements become Ready and take over, which may set off further moves."""
        placements = valid_placements(self.planner)
        self._delete_left_pods(*(_pod_of(f) for paths in placements.values() for one in paths for f in one.functions))
        self.planner.update(Delta(completed_moves=placements))
        return self._delete_left_pods()

    def _delete_left_pods(self, *new):
        recorded = {f.instance for decision in self.planner.decisions.values() for f in decision.placements.functions}
        ours = [name for (_, name), manifest in self.manifests.items() if "ownerReferences" in manifest["metadata"]]
        return self.apply(*new, delete=[f"Pod/{name}" for name in ours if name not in recorded])

    @property
    def moving(self):
        """The chains that wait for a pod."""
        uses = (
            (key[1], f) for key, paths in valid_placements(self.planner).items() for p in paths for f in p.functions
        )
        return {name for name, function in uses if ("Pod", function.instance) not in self.manifests}


def _pod_of(function):
    resources = {"resources": {"requests": function.requests}}
    made = pod(function.instance, function.node, labels={labels.INSTANCE: function.instance}, container=resources)
    made["metadata"]["ownerReferences"] = [{"kind": "ReplicaSet", "name": f"{function.instance}-hash"}]
    return made | {"status": {"conditions": [{"type": "Ready", "status": "True"}]}}


def _records(planner):
    return {
        key: [(role, new and new.manifest(), old and old.manifest()) for new, old, role in decision.placements]
        for key, decision in planner.decisions.items()
    }


def _booked(planner):
    """Such as `{"cpu a-1": 1, "link ab": 100, "rules a": 1}`, in cores, Mbit/s and pieces."""
    ledger, booked = planner.ledger, Counter()
    for resource, unit in (("cpu", 1000), ("nvidia.com/gpu", 1)):
        taken = ledger.nodes.hosts.allocatable(resource) - ledger.nodes.free(resource)
        for node, amount in zip(ledger.nodes.hosts.nodes, taken.tolist(), strict=True):
            booked[f"{resource[-3:]} {node.name}"] = amount / unit
    for network in planner.resolver.networks.values():
        load = ledger.load(network)
        for ends, arc in network.graph.index.items():
            booked[f"link {''.join(network.names(ends))}"] += load.traffic.item(arc) / 1e6
        for site, name in enumerate(network.sites):
            booked[f"rules {name}"] += load.rules.item(site)
            booked[f"entering {name}"] += load.entering.item(site) / 1e6
    return dict(+booked)
