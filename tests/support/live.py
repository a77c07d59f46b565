"""A planner as the operator drives it, without a cluster: manifests change, and moves last until they are ended."""

from collections import Counter

from edgechain.inputs.manifests import parse
from edgechain.model.verifier import verify
from edgechain.planning.planner import Planner
from edgechain.planning.state.delta import Delta
from edgechain.planning.state.node_exceptions import NodeExceptions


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
        measured=changed(old.networks, new.networks),
        node_exceptions=node_exceptions,
    )


class Live:
    """Chains go by name, in the default namespace. After each step, a restart must arrive at the same state."""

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
        self.node_exceptions = NodeExceptions(**{name: frozenset(value) for name, value in node_exceptions.items()})
        before, self.snapshot = self.snapshot, parse(self.manifests.values()).snapshot
        if before and (delta := delta_between(before, self.snapshot, self.node_exceptions)):
            self.planner.update(delta)
        else:
            decided = self.planner and self.planner.decisions
            self.planner = Planner(self.snapshot, decided=decided, node_exceptions=self.node_exceptions)
        return self.settle()

    def end_moves(self):
        placements = {key: d.placement for key, d in self.planner.decisions.items() if d.placement}
        self.planner.update(Delta(completed_moves=placements))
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

    def settle(self):
        while self.planner.has_work:
            self.planner.run()
        planner = self.planner
        stored = [
            manifest | {"status": self[name].status(planner.sources["default", name]).manifest()}
            if kind == "ServiceChain"
            else manifest
            for (kind, name), manifest in self.manifests.items()
        ]
        snapshot = parse(stored).snapshot
        restarted = Planner(snapshot, node_exceptions=self.node_exceptions)
        assert _records(restarted) == _records(planner)
        assert _booked(restarted) == _booked(planner)
        if self.node_exceptions == NodeExceptions():
            assert not verify(snapshot, {key: d.placement for key, d in planner.decisions.items() if d.placement})
        return self


def _records(planner):
    both = {key: (decision.placement, decision.previous) for key, decision in planner.decisions.items()}
    return {key: [record and record.manifest() for record in records] for key, records in both.items()}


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
