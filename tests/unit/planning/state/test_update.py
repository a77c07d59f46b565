"""A planner that follows each change arrives at the state of one that is rebuilt, and does only the work it must."""

from collections import Counter
from dataclasses import replace
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgechain.inputs.manifests import parse
from edgechain.model.ledger.ledger import Ledger
from edgechain.planning.planner import Planner
from edgechain.planning.state.delta import Delta
from edgechain.planning.state.node_exceptions import NodeExceptions, PathFailure, StartFailure
from tests.support import builders as b
from tests.support.live import Live, delta_between, run_until_idle, valid_placements
from tests.support.strategies import multipath_problems, problems

QUERY = {"query": "up", "fromLabel": "from", "toLabel": "to"}
METRICS = {"url": "http://127.0.0.1:1", "latency": QUERY | {"roundTrip": False}, "up": QUERY, "otherTraffic": QUERY}
STEERING = {"image": "registry.example/forwarder:1", "cpu": "500m"}


def state(planner):
    """All that decisions follow from, by name, since two planners may number the nodes differently."""
    ledger, hosts, net = planner.ledger, planner.resolver.hosts, planner.resolver.networks["net"]
    load, chains = ledger.load(net), [planner.resolver.resolve(source) for source in planner.sources.values()]

    def by_node(values):
        return {name: values[host] for name, host in hosts.index.items()}

    def uses(key):
        return sorted(hosts.nodes[host].name for footprint in ledger.footprints(key) for host in footprint.hosts)

    options = {(c.key, i): option for c in chains for i, option in enumerate(getattr(c, "options", ()))}
    return {
        "placements": {
            key: [(p.role, [r and r.manifest() for r in p[:2]]) for p in d.placements]
            for key, d in planner.decisions.items()
        },
        "nodes of chains": {key: uses(key) for key in planner.sources},
        "unresolved": [chain for chain in chains if not hasattr(chain, "options")],
        "free": [by_node(ledger.nodes.free(resource)) for resource in ("cpu", "pods", "nvidia.com/gpu")],
        "sites": [[hosts.nodes[host].name for host in at] for at in net.hosts_at],
        "links": [net.graph.ends, net.latency.tolist(), net.bandwidth.tolist(), load.traffic.tolist()],
        "tables and queues": [load.rules.tolist(), load.entering.tolist(), list(map(load.access_room, net.queues))],
        "eligible": {key: by_node(option.hosts) for key, option in options.items()},
        "filtered": {key: Counter(filter(None, option.variant.filter_reasons)) for key, option in options.items()},
        "gateways": list(planner.gateways),
        "census": +planner.census,
    }


class Cluster:
    """A problem's manifests, changed at random as a cluster's would be."""

    def __init__(self, draw, manifests):
        self.draw, self.exceptions = draw, NodeExceptions()
        self.original = {(m["kind"], m["metadata"]["name"]): m for m in manifests}
        net = self.original["EdgeNetwork", "net"]
        steering = {"traffic": STEERING} if self.pick([False, False, True]) else {}
        net["spec"] |= {"linkMetrics": METRICS, "preemption": self.pick(["Never", "LowerPriority"])} | steering
        self.manifests, self.sites = dict(self.original), [site["name"] for site in net["spec"]["sites"]]

    def pick(self, values):
        return self.draw(st.sampled_from(list(values)))

    def names(self, kind):
        return [name for own, name in self.original if own == kind]

    def snapshot(self):
        return parse(self.manifests.values()).snapshot

    def change(self, planner):
        self.pick([self.node, self.node, self.function, self.link, self.pod, self.chain, self.exception])(planner)

    def _put(self, kind, name, *variations):
        """Set an object to one of these, to what it was at first, or to nothing."""
        self.manifests[kind, name] = self.pick([*variations, self.original.get((kind, name)), None])
        self.manifests = {key: manifest for key, manifest in self.manifests.items() if manifest}

    def node(self, _):
        name = self.pick([*self.names("Node"), "a-new"])
        changes = [{}, {"cpu": 1}, {"gpus": 0}, {"ready": False}, {"unschedulable": True}, {"labels": {}}]
        changes += [{"site": self.pick(self.sites)}, {"taints": [{"key": "k", "effect": "NoSchedule"}]}]
        self._put(
            "Node", name, *(b.node(name, **{"cpu": 4, "gpus": 1, "labels": {"fast": "yes"}} | c) for c in changes)
        )

    def function(self, _):
        name = self.pick(self.names("NetworkFunction"))
        changes = [{}, {"cores": 2}, {"capacity": "150M"}, {"delay": "4ms"}, {"shared": False}, {"gpu": None}]
        self._put("NetworkFunction", name, *(b.function(name, **{"gpu": {}} | change) for change in changes))

    def link(self, _):
        net = self.manifests["EdgeNetwork", "net"]
        readings = [
            {},
            {},
            {"down": True},
            {"latency": "9ms", "source": "Measured"},
            {"latency": "1us", "source": "Measured"},
            {"otherTraffic": "90M"},
        ]
        links = [
            {"from": one["from"], "to": one["to"], "booked": "0"} | self.pick(readings) for one in net["spec"]["links"]
        ]
        self.manifests["EdgeNetwork", "net"] = net | {"status": {"links": links}}

    def pod(self, planner):
        name, node = self.pick(["p", "q", *self.names("Pod")]), self.pick([*self.names("Node"), "a-new"])
        instances = [f.instance for d in planner.decisions.values() for f in d.placements.functions if f.node == node]
        ours = (b.pod(name, node, 2, labels={"edgechain.dev/instance": one}) for one in ("departing", *instances[:1]))
        self._put("Pod", name, b.pod(name, node, 1), b.pod(name, node, 3), *ours)

    def chain(self, _):
        name = self.pick(self.names("ServiceChain"))
        first = {field: value for field, value in self.original["ServiceChain", name].items() if field != "status"}
        self.original["ServiceChain", name] = first
        self._put("ServiceChain", name, *(first | {"spec": first["spec"] | {"rate": rate}} for rate in ("30M", "250M")))

    def exception(self, planner):
        down = [("net", m["metadata"]["name"]) for m in self.manifests.values() if m["kind"] == "Node"]
        uses = [f for decision in planner.decisions.values() for f in decision.placements.functions if f.function]
        failures = [StartFailure(("default", f.instance), f.function, f.variant, f.node, "no") for f in uses]
        graced, failed = ([(), *([one] for one in some)] for some in (down, failures))
        self.exceptions = NodeExceptions(frozenset(self.pick(graced)), frozenset(self.pick(failed)))

    def rebuilt(self, planner):
        """As after a restart: from the present manifests, and from what that planner has decided and stored."""
        snapshot, net = self.snapshot(), self.manifests["EdgeNetwork", "net"]
        gateways = [{"site": g.site, "instance": g.instance, "node": g.node} for g in planner.gateways]
        snapshot.networks |= parse([net | {"status": net.get("status", {}) | {"gateways": gateways}}]).snapshot.networks
        snapshot.chains = {
            key: snapshot.chains[key] for key in (*planner.sources, *snapshot.chains) if key in snapshot.chains
        }
        return Planner(snapshot, decided=planner.decisions, node_exceptions=self.exceptions)


def has_rivals(manifests):
    """Where these bind, a recheck takes the placement from the chain that has changed, and a rebuild from the later."""
    specs = [manifest["spec"] for manifest in manifests if "spec" in manifest]
    return any("antiAffinity" in spec or any("access" in site for site in spec.get("sites", ())) for spec in specs)


class MultipathCluster(Cluster):
    """Its chains also fail over, lose their probes, and are edited to have more or fewer paths."""

    def change(self, planner):
        self.pick([super().change, super().change, self.failover, self.probes, self.paths])(planner)

    def failover(self, planner):
        standbys = [{key: [path.id]} for key, d in planner.decisions.items() for path in d.placements.standbys]
        planner.update(Delta(failovers=self.pick([{}, *standbys])))

    def probes(self, _):
        failures = [PathFailure(nodes=frozenset([name])) for name in self.names("Node")]
        failures += [PathFailure(links=frozenset([frozenset(ends)])) for ends in combinations(self.sites, 2)]
        lost = {("default", self.pick(self.names("ServiceChain"))): self.pick(failures)}
        self.exceptions = replace(self.exceptions, path_failures=self.pick([lost, {}]))

    def paths(self, _):
        name = self.pick(self.names("ServiceChain"))
        first = {field: value for field, value in self.original["ServiceChain", name].items() if field != "status"}
        self.original["ServiceChain", name] = first
        edits = [{"standby": None}, {"standby": {"scope": "Site"}}, {"maxPaths": 1}, {"maxPaths": 4, "rate": "700M"}]
        self._put("ServiceChain", name, *(first | {"spec": first["spec"] | edit} for edit in edits))


@settings(max_examples=2 * settings().max_examples)
@given(problems(waiting=(2, 5)), st.data())
def test_the_incremental_state_equals_a_rebuild(manifests, data):
    assert_follows_changes(Cluster(data.draw, manifests), manifests)


@settings(max_examples=settings().max_examples // 4)
@given(multipath_problems(waiting=(2, 3), running=(0, 1)), st.data())
def test_it_does_with_protected_and_split_chains_too(manifests, data):
    assert_follows_changes(MultipathCluster(data.draw, manifests), manifests)


def assert_follows_changes(cluster, manifests):
    before = cluster.snapshot()
    planner = Planner(before, node_exceptions=cluster.exceptions)
    verifier = planner.verifier()

    def settle():
        run_until_idle(planner, one_by_one=True)
        changed = {key: planner.decisions.get(key) for key in planner.take_changed()}
        assert not verifier.update({key: decision and decision.placements for key, decision in changed.items()})
        assert not any(decision.is_pending for decision in planner.decisions.values())

        restarted = cluster.rebuilt(planner)
        assert state(planner) == state(restarted)
        restarted.run(one_by_one=True)  # it tries every chain, so it would place any that should have been woken
        assert restarted.ledger.bookings.keys() == planner.ledger.bookings.keys()

    settle()
    for _ in range(6):
        for _ in range(cluster.pick([1, 1, 3])):
            cluster.change(planner)
        after, expected = cluster.snapshot(), cluster.rebuilt(planner)
        planner.update(delta_between(before, after, cluster.exceptions))
        if not has_rivals(manifests):
            booked = {key for key, decision in planner.decisions.items() if decision.placement}
            assert booked <= expected.ledger.bookings.keys()
            assert all(planner.decisions[key].previous for key in expected.ledger.bookings.keys() - booked)
        settle()
        if cluster.pick([True, False]):
            planner.update(Delta(completed_moves=valid_placements(planner)))
            settle()
        before = after


def measured(net, **reading):
    return net | {"status": {"links": [{"from": "a", "to": "b", "booked": "0"} | reading]}}


NET = b.network([b.link("a", "b"), b.link("a", "c")], linkMetrics=METRICS)


@pytest.mark.parametrize(
    "change",
    [
        b.node("b-1", labels={"new": "label"}),
        b.function("f", delay="1ms"),
        measured(NET, latency="2ms", source="Measured"),
    ],
    ids=lambda manifest: manifest["kind"],
)
def test_a_change_rechecks_only_the_chains_that_it_touches(monkeypatch, change):
    others = [b.chain(f"other-{n}", [{"name": "g", "sites": ["c"]}]) for n in range(5)]
    touched = b.chain("touched", [{"name": "f", "sites": ["b"]}])
    live = Live(NET, b.node("b-1"), b.node("c-1"), b.function("f"), b.function("g"), touched, *others)
    live.planner.take_changed()
    booked, book = [], Ledger.book
    monkeypatch.setattr(Ledger, "book", lambda ledger, chain, how: booked.append(chain.key) or book(ledger, chain, how))

    changed = parse((live.manifests | {(change["kind"], change["metadata"]["name"]): change}).values()).snapshot
    live.planner.update(delta_between(live.snapshot, changed, NodeExceptions()))

    assert booked == [*live.planner.take_changed()] == [("default", "touched")]
