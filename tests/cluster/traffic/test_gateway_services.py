"""How routers reach the gateways."""

from tests.support.builders import function
from tests.support.clusters import OPERATOR_NAMESPACE
from tests.support.moves import chain_where
from tests.support.steered_world import LINKS, OURS, at, gateways, ready
from tests.support.steering import steered


def services(cluster):
    """By site."""
    found = {service["metadata"]["name"]: service for service in cluster.items("services", **OURS)}
    return {site: found[g["instance"]] for site, g in gateways(cluster).items() if g["instance"] in found}


def give_address(cluster, site, **ingress):
    balancer = {"status": {"loadBalancer": {"ingress": [ingress]}}}
    cluster.patch(f"service/{gateways(cluster)[site]['instance']}", balancer, namespace=OPERATOR_NAMESPACE, status=True)


def has_entry(cluster, **fields):
    wanted = {"site": "b", "port": 14789, "vni": 1} | fields
    chain_where(cluster, "c", lambda found: found["status"].get("entry") == wanted, f"to have the entry {wanted}")
    cluster.wait("sfc/c", "Ready")


def test_a_load_balancer_gives_the_entry_address(cluster, running):
    cluster_ip = services(cluster)["b"]["spec"]["clusterIP"]

    cluster.apply(steered(LINKS, serviceType="LoadBalancer"))
    assert "entry" not in cluster.wait("sfc/c", "Ready", "False", reason="EntryUnreachable")["status"]
    assert (
        ready(cluster)[2] == f"the Service {gateways(cluster)['b']['instance']} has no IPv4 address for the router of a"
    )
    assert services(cluster)["b"]["spec"]["externalTrafficPolicy"] == "Local"
    cluster.wait("sfc/c", "TrafficFlowing", "False", reason="NotReady")

    give_address(cluster, "b", hostname="b.example.org")
    has_entry(cluster, address="b.example.org")
    give_address(cluster, "b", ip="2001:db8::80")
    cluster.wait("sfc/c", "Ready", "False", reason="EntryUnreachable")
    give_address(cluster, "b", ip="192.0.2.80")
    has_entry(cluster, address="192.0.2.80")

    cluster.apply(steered(LINKS))
    has_entry(cluster, address=cluster_ip)


def test_a_chain_does_not_switch_to_an_entry_that_has_no_address(cluster, forwarders, running):
    cluster.apply(steered(LINKS, entries="ac", serviceType="LoadBalancer"))
    cluster.wait("sfc/c", "Ready", "False", reason="EntryUnreachable")
    give_address(cluster, "b", ip="192.0.2.80")
    has_entry(cluster, address="192.0.2.80")

    cluster.apply(at("c", ingress="c"))
    forwarders.start("f-")
    cluster.until(lambda: "has no IPv4 address" in ready(cluster)[2], "the move to wait")
    assert (ready(cluster)[:2], cluster.get("sfc/c")["status"]["entry"]["site"]) == (("True", "Moving"), "b")

    give_address(cluster, "c", ip="192.0.2.81")
    has_entry(cluster, site="c", address="192.0.2.81", vni=2)


def test_a_node_port_is_at_the_gateways_node_and_the_router_is_answered_there(cluster, running):
    entry, on_node = running["gateway-b"], {"status": {"hostIP": "192.0.2.70", "hostIPs": [{"ip": "192.0.2.70"}]}}
    cluster.patch(f"pod/{entry.pod['metadata']['name']}", on_node, namespace=OPERATOR_NAMESPACE, status=True)

    cluster.apply(steered(LINKS, serviceType="NodePort", service={"sites": [{"site": "b", "port": 30700}]}))
    has_entry(cluster, address="192.0.2.70", port=30700)

    cluster.until(lambda: entry.table.ports[0].send[0].udp_port == 30700, "the gateway to know")
    ports = {site: service["spec"]["ports"][0]["nodePort"] for site, service in services(cluster).items()}
    cluster.until(
        lambda: {site: g.get("port") for site, g in gateways(cluster).items()} == ports, "all ports in status"
    )


def test_services_take_labels_annotations_and_a_class(cluster, world):
    def apply(**service):
        cluster.apply(steered(LINKS, serviceType="LoadBalancer", service=service))

    def seen(site):
        found = services(cluster).get(site, {"metadata": {}, "spec": {}})
        metadata = found["metadata"]
        pool, tier = metadata.get("annotations", {}).get("example.com/pool"), metadata.get("labels", {}).get("tier")
        return pool, tier, found["spec"].get("loadBalancerClass")

    own = [{"site": "c", "annotations": {"example.com/pool": "north"}}]
    apply(
        annotations={"example.com/pool": "all"}, labels={"tier": "edge"}, sites=own, loadBalancerClass="example.com/a"
    )
    wanted = [("all", "edge", "example.com/a"), ("north", "edge", "example.com/a")]
    cluster.until(lambda: [seen("b"), seen("c")] == wanted, "the Services")

    apply(labels={"tier": "core"}, loadBalancerClass="example.com/b")
    cluster.until(lambda: {seen(site) for site in "bcd"} == {(None, "core", "example.com/b")}, "their successors")


def test_on_k3s_each_gateway_has_a_port_of_its_own_and_keeps_it(cluster, forwarders):
    def ports():
        return {site: service["spec"]["ports"][0]["port"] for site, service in services(cluster).items()}

    cluster.delete("node/b-1")
    cluster.kubectl("label", "nodes", "--all", "--overwrite", "node.kubernetes.io/instance-type=k3s")
    cluster.apply(steered(LINKS, serviceType="LoadBalancer"), function("f"))
    cluster.until(lambda: ports() == {"c": 14789, "d": 14790}, "two ports")
    for site in "cd":
        give_address(cluster, site, ip="192.0.2.80")
    cluster.until(lambda: all("address" in gateway for gateway in gateways(cluster).values()), "two addresses")

    cluster.add_node("b-1", "b")
    cluster.until(lambda: ports() == {"b": 14791, "c": 14789, "d": 14790}, "a third port")
    give_address(cluster, "b", ip="192.0.2.80")
    cluster.apply(at("b"))
    chain_where(cluster, "c", lambda found: found.get("status", {}).get("entry", {}).get("port") == 14791, "to say so")
