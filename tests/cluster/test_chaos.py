"""Plain, protected and split chains come, change and go while the leader is killed, is paused past its Lease, and loses
its API server.

The seed fixes what is done and in which order. Set EDGECHAIN_CHAOS_SEED to try another.
"""

import itertools
import os
import random
import signal
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager, suppress
from threading import Event

from edgechain.api.units import parse_rate
from edgechain.inputs.manifests import parse
from edgechain.model.verifier import verify
from tests.support.builders import chain, function, line, network, node
from tests.support.clusters import CommandError, condition
from tests.support.replicas import leader, replicas

SEED = int(os.environ.get("EDGECHAIN_CHAOS_SEED", "1"))
FAILOVER = 20
SITES = ("a", "b", "c")
CORES = 5
FUNCTIONS = {"nat": {"capacity": "400M"}, "dpi": {"shared": False}, "ids": {"shared": False, "gpu": {}}}
STEADY = [chain(f"steady-{site}", ["nat", "dpi"], ingress=site, egress="b") for site in SITES]
STEADY += [
    chain("steady-protected", ["nat"], egress="b", standby={"scope": "Node", "required": True}),
    chain("steady-split", ["nat"], ingress="c", rate="450M", maxPaths=2),
]
KINDS = [{}, {}, {"standby": {"scope": "Node"}}, {"standby": {"scope": "Site"}}, {"maxPaths": 3}]
INSTANCE = "edgechain.dev/instance"


class Churn:
    """Asks for more than there is, so that a booking that was lost would be given away."""

    def __init__(self, cluster):
        self._cluster, self._random = cluster, random.Random(SEED)

    def step(self):
        pick = self._random
        name = f"churn-{pick.randrange(16)}"
        with suppress(CommandError):  # the API server may be down
            if pick.random() < 0.25:
                self._cluster.delete(f"sfc/{name}", "--ignore-not-found", "--wait=false")
            else:
                functions, rate = pick.sample(sorted(FUNCTIONS), pick.randint(1, 3)), f"{pick.randint(5, 30)}0M"
                ends = {"ingress": pick.choice(SITES), "egress": pick.choice(SITES)}
                kind = pick.choice(KINDS)
                rate = f"{pick.randint(30, 60)}0M" if "maxPaths" in kind else rate
                self._cluster.apply(chain(name, functions, rate=rate, gpu={"mode": "Preferred"}, **ends, **kind))

    @contextmanager
    def running(self):
        done = Event()

        def run():
            for _ in range(1000):
                if not done.wait(0.2):
                    self.step()

        with ThreadPoolExecutor(1) as pool:
            steps = pool.submit(run)
            try:
                yield
            finally:
                done.set()
                steps.result()


def paths(obj):
    """Each has a `role`, and a `placement` or a `previousPlacement` or both."""
    return [obj["status"] | {"role": "Active"}, *obj["status"].get("otherPaths", ())]


def records(obj):
    return [path[field] for path in paths(obj) for field in ("placement", "previousPlacement") if field in path]


def check_paths(obj):
    """What must hold between the paths of a placed chain. It is worked out here from the status alone."""
    spec, placed = obj["spec"], [(path["role"], path["placement"]) for path in paths(obj) if "placement" in path]
    active, standbys = ({r.get("share", 0): r for own, r in placed if own == role} for role in ("Active", "Standby"))
    assert len({record.get("pathId", 0) for _, record in placed}) == len(active) + len(standbys) == len(placed)
    assert sum(parse_rate(record["rate"]) for record in active.values()) == parse_rate(spec["rate"])
    assert len(active) <= spec.get("maxPaths", 1)
    for share, standby in standbys.items():
        ours, theirs = ({f["node"] for f in record["functions"]} for record in (standby, active[share]))
        assert ours.isdisjoint(theirs)
        assert standby["rate"] == active[share]["rate"]
    assert bool(condition(obj, "Protected")) == ("standby" in spec)
    if condition(obj, "Protected").get("status") == "True":
        assert standbys.keys() == active.keys()


def settled(cluster):
    """Everything, once each chain is decided and the Deployments and pods are exactly those that the chains name."""
    objects = cluster.items("sfc,nfn,enet,nodes,deployments,pods")
    chains, deployments, pods = ([o for o in objects if o["kind"] == k] for k in ("ServiceChain", "Deployment", "Pod"))
    named = {(f["instance"], f["node"]) for obj in chains for record in records(obj) for f in record["functions"]}
    is_decided = all(obj["status"]["observedGeneration"] == obj["metadata"]["generation"] for obj in chains)
    is_moving = any({"placement", "previousPlacement"} <= path.keys() for obj in chains for path in paths(obj))
    running = sorted((pod["metadata"]["labels"][INSTANCE], pod["spec"].get("nodeName", "")) for pod in pods)
    exact = sorted(d["metadata"]["name"] for d in deployments) == sorted(instance for instance, _ in named)
    return objects if is_decided and not is_moving and exact and running == sorted(named) else None


def whereabouts(cluster):
    """Of the steady chains: their placements, and the very pods."""
    cluster.wait("sfc/steady-protected", "Protected")
    placements = [
        record for one in STEADY for record in records(cluster.wait(f"sfc/{one['metadata']['name']}", "Ready"))
    ]
    assert len(placements) == len(STEADY) + 2
    instances = {function["instance"] for placement in placements for function in placement["functions"]}
    pods = {p["metadata"]["uid"] for p in cluster.items("pods") if p["metadata"]["labels"][INSTANCE] in instances}
    return placements, pods


def test_chaos(cluster, tmp_path, record_property):
    nodes = [node(f"{site}-{n}", cpu=CORES, gpus=int(n == 1)) for site in SITES for n in (1, 2)]
    functions = [function(name, **fields) for name, fields in FUNCTIONS.items()]
    cluster.apply(
        network(line(*SITES, "a", bandwidth="1G"), placement={"timeLimit": "1s"}), *nodes, *functions, *STEADY
    )
    markers, churn = itertools.count(), Churn(cluster)

    def seconds_until_someone_decides(since):
        name = f"marker-{next(markers)}"
        cluster.apply(chain(name, ["missing"]))
        cluster.wait(f"sfc/{name}", "Placed", "False")
        return time.monotonic() - since

    def fail_over(fault):
        since = time.monotonic()
        fault()
        seconds = seconds_until_someone_decides(since)
        record_property("failover_seconds", seconds)
        assert seconds <= FAILOVER

    def kill(victim):
        fail_over(victim.crash)
        victim.start()

    def pause(victim):
        losses = victim.log.count("lost the Lease")
        try:
            fail_over(lambda: victim.process.send_signal(signal.SIGSTOP))
        finally:
            victim.process.send_signal(signal.SIGCONT)
        cluster.until(lambda: victim.log.count("lost the Lease") > losses, "the old leader to stand down")
        assert leader(cluster, operators) is not victim

    def restart_api_server(_):
        cluster.restart_api_server()
        seconds_until_someone_decides(0)

    with replicas(cluster, tmp_path) as operators:
        before = whereabouts(cluster)
        with churn.running():
            for fault in random.Random(SEED).sample([kill, pause, restart_api_server], 3):
                for _ in range(5):  # so that the fault finds the leader at work
                    churn.step()
                fault(leader(cluster, operators))
        objects = cluster.until(lambda: settled(cluster), "the cluster to settle", timeout=120)
        assert whereabouts(cluster) == before

    snapshot = parse(objects).snapshot
    placed = {key: one.status.placements for key, one in snapshot.chains.items() if one.status.placement}
    assert not verify(snapshot, placed)
    chains = [obj for obj in objects if obj["kind"] == "ServiceChain"]
    instances = {f["instance"]: f for obj in chains for record in records(obj) for f in record["functions"]}
    assert max(Counter(f["node"] for f in instances.values()).values()) <= CORES
    assert max(Counter(f["node"] for f in instances.values() if f["variant"] == "gpu").values(), default=0) <= 1
    for obj in chains:
        if condition(obj, "Placed")["status"] == "True":
            check_paths(obj)
    record_property("chains_with_several_paths", sum("otherPaths" in obj["status"] for obj in chains))
    reasons = Counter(condition(obj, "Placed")["reason"] for obj in chains)
    assert reasons["Placed"] > len(STEADY)
