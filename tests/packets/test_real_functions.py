"""examples/functions/: Debian's Suricata and HAProxy, each started by the command in its manifest."""

import pytest
import yaml

from tests.support.clusters import EXAMPLES, KIND, CommandError, eventually, run, unavailable
from tests.support.testbed import SOURCE, example_chain

WEB = 8000
FAR, FAR6, SOURCE6 = "198.51.100.1", "2001:db8:f::1", "2001:db8:1::2"


@pytest.fixture(scope="session", autouse=True)
def _programs():
    try:
        run(KIND / "functions", "true", timeout=600)
    except CommandError as error:
        unavailable(str(error))


@pytest.fixture
def website(lab):
    for name in ("suricata", "haproxy"):
        lab.functions[name] = yaml.safe_load((EXAMPLES / "functions" / f"{name}.yaml").read_text())
    return lab.hosts["server"].spawn("website", port=WEB)


def through(function, name="browsing", **spec):
    return example_chain(name, functions=[{"name": function, "sites": ["edge-b"]}], **spec)


def fetch(lab, path, **arguments):
    return lab.call("fetch", **{"path": path, "port": WEB} | arguments)


def is_served(lab, **arguments):
    return fetch(lab, "/", timeout=1, **arguments).startswith("HTTP/1.1 200")


def test_suricata_drops_one_url_and_passes_another(lab, website):
    lab.apply(through("suricata"))
    suricata = lab.programs[lab.forwarder_id("suricata")]
    eventually(lambda: is_served(lab), "Suricata to start", state=lambda: "\n".join(suricata.lines))

    assert fetch(lab, "/forbidden/page", timeout=1) == "TimeoutError"
    assert "/allowed for " in fetch(lab, "/allowed")
    assert not website.wait_for("/allowed").has("/forbidden")
    suricata.wait_for("[Drop]")
    assert lab.probes(lambda probes: probes.round_trip)

    suricata.stop()
    assert lab.is_dropped("who unguarded")


def test_haproxy_takes_over_web_connections_and_keeps_the_clients_address(lab, website):
    grants = [{"namespace": "default", "sources": ["10.1.0.0/16", "2001:db8::/32"]}]
    network = lab.network(exits=[{"site": "cloud", "router": lab.server, "vni": 300}], grants=grants, ipv6=True)
    chain = through("haproxy", traffic=[{"sources": ["10.1.1.0/24", "2001:db8:1::/64"]}])
    lab.apply(chain, network=network, routers=False)
    lab.connect("client", "edge-a", 100, f"{FAR},{FAR6}", f"{SOURCE},{SOURCE6}")
    lab.connect("server", "cloud", 300, "10.1.0.0/16,2001:db8:1::/64", f"{FAR},{FAR6}")
    haproxy = lab.programs[lab.forwarder_id("haproxy")]
    eventually(lambda: is_served(lab, server=FAR), "HAProxy to start", state=lambda: "\n".join(haproxy.lines))

    for ends in ({"source": SOURCE, "server": FAR}, {"source": SOURCE6, "server": FAR6}):
        assert fetch(lab, "/forbidden", **ends).startswith("HTTP/1.1 403")
        head, _, body = fetch(lab, "/large", **ends).partition("\r\n\r\n")
        assert "via: haproxy" in head
        assert (body.strip(), len(body)) == (f"/large for {ends['source']}", 200_000)
        assert lab.ask("not intercepted", "tcp", 9000, **ends) == "not intercepted"
        assert lab.ask("nor this", **ends) == "nor this"

    haproxy.stop()
    assert fetch(lab, "/forbidden", server=FAR, timeout=1) == "TimeoutError"
    assert not website.has("/forbidden")
    lab.measure()
    assert lab.counts["browsing"]["function_down"] > 0


def test_proxies_keep_chains_with_equal_addresses_apart(lab, website):
    lab.apply(through("haproxy"), through("haproxy", "second", ingress=["branch-2"]))
    for client in ("client", "client-2"):
        eventually(lambda client=client: is_served(lab, on=client), f"the proxy of {client}")

    for client in ("client", "client-2"):
        assert f"/{client} for " in fetch(lab, f"/{client}", on=client, source_port=5353)

    lab.programs[lab.forwarder_id("haproxy")].stop()
    assert not is_served(lab)
    assert "/still for " in fetch(lab, "/still", on="client-2")


def test_a_chains_packets_reach_no_other_socket_of_a_proxys_pod(lab, website):
    lab.apply(through("haproxy"))
    eventually(lambda: is_served(lab), "the proxy")
    pod = lab.function("haproxy").address
    lab.route(pod)

    health = {"server": pod, "port": 8404}
    assert "200" in fetch(lab, "/healthz", on="server", source="", **health)
    assert fetch(lab, "/healthz", timeout=1, **health) == "TimeoutError"
