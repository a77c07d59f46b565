"""What users see of a chain with several paths: where its Services lead, its Events and its metrics."""

from tests.support import builders as b
from tests.support.metrics import shows
from tests.support.moves import GATED, INSTANCE, chain_where, let_start, pods, told

PORT = {"ports": [{"containerPort": 8805, "protocol": "UDP"}]}
NETWORK = b.network(b.line("a", "b"))


def instances(chain):
    """Of each path, in the order of the status."""
    status = chain["status"]
    records = [status.get("placement"), *(path.get("placement") for path in status.get("otherPaths", ()))]
    return [[function["instance"] for function in record["functions"]] for record in records if record]


def set_ready(cluster, instance, ready):
    (pod,) = pods(cluster, instance)
    conditions = [{"type": "Ready", "status": str(ready)}]
    cluster.patch(f"pod/{pod['metadata']['name']}", {"status": {"conditions": conditions}}, status=True)


def leads_to(cluster, chain, *expected):
    """Wait until each Service of a chain has the ready pods of these instances as its endpoints, and no others."""

    def reached():
        by_address = {pod["status"].get("podIP"): pod["metadata"]["labels"][INSTANCE] for pod in pods(cluster)}
        found = {service["name"]: [] for service in chain["status"]["services"]}
        for one in cluster.items("endpointslices"):
            ready = [endpoint for endpoint in one["endpoints"] or () if endpoint["conditions"]["ready"]]
            if ready and (service := one["metadata"]["labels"]["kubernetes.io/service-name"]) in found:
                assert [(port["name"], port["protocol"], port["port"]) for port in one["ports"]] == [
                    ("udp-8805", "UDP", 8805)
                ]
                found[service] += [by_address.get(endpoint["addresses"][0], "") for endpoint in ready]
        return [sorted(own) for own in found.values()]

    cluster.until(lambda: reached() == list(map(sorted, expected)), f"the Services to lead to {expected}")


def test_services_lead_to_a_whole_standby_and_a_failover_is_no_move(cluster, operator):
    gated = b.template(container=PORT, schedulingGates=GATED["spec"]["schedulingGates"])
    functions = [b.function(name, template=gated) for name in "fg"]
    cluster.apply(NETWORK, b.node("a-1"), b.node("a-2"), *functions, b.chain("c", "fg", standby={"scope": "Node"}))
    chain = cluster.wait("sfc/c", "Placed")
    active, standby = instances(chain)

    # The chain has never been Ready and no pod has failed, so the planner promotes nothing.
    let_start(cluster, active[0])
    leads_to(cluster, chain, active[:1], [])
    set_ready(cluster, active[0], False)
    let_start(cluster, standby[0])  # the standby is no better while it has a gap too
    let_start(cluster, active[1])
    leads_to(cluster, chain, [], active[1:])
    let_start(cluster, standby[1])
    leads_to(cluster, chain, standby[:1], standby[1:])
    assert instances(cluster.get("sfc/c")) == [active, standby]
    set_ready(cluster, active[0], True)
    leads_to(cluster, chain, active[:1], active[1:])
    cluster.wait("sfc/c", "Ready")
    cluster.wait("sfc/c", "Protected")

    set_ready(cluster, active[0], False)
    leads_to(cluster, chain, standby[:1], standby[1:])
    assert "has taken over" in told(cluster, "c", "FailedOver")
    set_ready(cluster, active[0], True)
    told(cluster, "c", "Protected")
    leads_to(cluster, chain, standby[:1], standby[1:])
    counts = {("failovers_total",): 1, ("moves_total", "node"): 0, ("moves_total", "other"): 0}
    shows(operator, counts | {("paths", "net", "Active"): 1, ("paths", "net", "Standby"): 1})
    assert "Moved" not in {event["reason"] for event in cluster.items("events")}


def test_a_split_chain_s_service_reaches_every_ready_instance(cluster, operator):
    def at(rate, paths):
        cluster.apply(b.chain("c", "fg", rate=rate, maxPaths=3))
        chain = chain_where(cluster, "c", lambda found: len(instances(found)) == paths, f"to have {paths} paths")
        return chain, *map(set, zip(*instances(chain), strict=True))

    served = b.template(container=PORT)
    functions = b.function("f", template=served, capacity="100M"), b.function("g", template=served)
    cluster.apply(NETWORK, b.node("a-1"), *functions)
    chain, narrow, wide = at("250M", 3)
    assert (len(narrow), len(wide)) == (3, 1)
    leads_to(cluster, chain, narrow, wide)
    shows(operator, {("paths", "net", "Active"): 3, ("admitted_bytes_per_second", "net"): 250e6 / 8})

    last = instances(chain)[-1][0]
    set_ready(cluster, last, False)
    leads_to(cluster, chain, narrow - {last}, wide)
    cluster.delete("pods", f"--selector={INSTANCE}={last}")
    leads_to(cluster, chain, narrow, wide)
    cluster.delete("endpointslices", "--selector=endpointslice.kubernetes.io/managed-by=edgechain.dev")
    leads_to(cluster, chain, narrow, wide)

    leads_to(cluster, *at("90M", 1))
    assert "from 3 to 1" in told(cluster, "c", "PathRemoved")
