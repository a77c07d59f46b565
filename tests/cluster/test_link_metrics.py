"""Links as a real Prometheus measures them. It scrapes pages in the formats of three exporters."""

import base64
import itertools
import ssl
import time

import pytest
import yaml

from tests.support.builders import chain, function, line, link, network, node
from tests.support.clusters import EXAMPLES, OPERATOR_NAMESPACE, CommandError, condition, run
from tests.support.moves import pod_names, settled
from tests.support.prometheus import prometheus, serving

JOBS = {"blackbox-exporter": "blackbox", "ping-exporter": "ping", "smokeping-prober": "smokeping"}
LINKS = [link("a", "b", "1ms", bandwidth="1G"), *line("a", "x", "b", latency="2ms")]
ENDS = {"fromLabel": "source_site", "toLabel": "target_site"}


def blackbox(ends, rtt):
    phases = {"resolve": 0.0001, "setup": 0.0002, "rtt": rtt or 0}
    yield from (f'probe_icmp_duration_seconds{{{ends},phase="{phase}"}} {time}' for phase, time in phases.items())
    yield f"probe_success{{{ends}}} {int(bool(rtt))}"


def ping(ends, rtt):
    yield from [f'ping_rtt_mean_seconds{{{ends},ip_version="4"}} {rtt}'] if rtt else ()
    yield f'ping_loss_ratio{{{ends},ip_version="4"}} {int(not rtt)}'


def smokeping(ends, rtt):
    sent = time.monotonic()
    yield f'smokeping_requests_total{{{ends},tos="0"}} {sent}'
    yield f'smokeping_response_duration_seconds_count{{{ends},tos="0"}} {sent if rtt else 7}'
    yield f'smokeping_response_duration_seconds_sum{{{ends},tos="0"}} {sent * rtt if rtt else 0.1}'


def page(exporter, round_trips):
    """Round trips are in seconds, by link; None is a dead link."""
    labelled = ((f'source_site="{a}",target_site="{b}"', rtt) for (a, b), rtt in round_trips.items())
    return "".join(f"{sample}\n" for ends, rtt in labelled for sample in exporter(ends, rtt))


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    with prometheus(tmp_path_factory.mktemp("prometheus"), [*JOBS.values(), "links"]) as started:
        for exporter in (blackbox, ping, smokeping):
            started.pages[exporter.__name__] = lambda exporter=exporter: page(exporter, {"ab": 0.008, "xa": None})
        yield started


def links_where(cluster, name, holds, what):
    def probe():
        found = {link["from"] + link["to"]: link for link in cluster.get(f"enet/{name}")["status"].get("links", ())}
        return found if found and holds(found) else None

    return cluster.until(probe, f"{what} in the status of {name}")


def test_the_examples_measure_a_live_link_and_close_a_dead_one(cluster, operator, server):
    assert {path.stem for path in (EXAMPLES / "link-metrics").iterdir()} == set(JOBS)
    for name in JOBS:
        patch = yaml.safe_load((EXAMPLES / "link-metrics" / f"{name}.yaml").read_text())
        patch["spec"]["linkMetrics"] |= {"url": server.url, "interval": "1s"}
        cluster.apply(network(LINKS, name=name))
        cluster.patch(f"enet/{name}", patch)

    for name in JOBS:
        links = links_where(cluster, name, lambda ls: ls["ax"].get("down") and ls["ab"]["source"] == "Measured", "both")
        assert [(link["latency"], link["source"], "down" in link) for link in links.values()] == [
            ("4ms", "Measured", False),
            ("2ms", "Declared", True),
            ("2ms", "Declared", False),
        ]
        assert condition(cluster.wait(f"enet/{name}", "MetricsFresh"), "MetricsFresh")["message"] == (
            "the latency of 1 of 3 links is measured"
        )


def test_chains_follow_the_measured_links(cluster, operator, server):
    def measure(*round_trips, traffic=0):
        """The link from a to b, with these values in turn."""
        turns, other = itertools.cycle(round_trips), f'other{{source_site="b",target_site="a"}} {traffic}\n'
        server.pages["links"] = lambda: page(ping, {"ab": next(turns)}) + other

    def polls(count):
        enough = len(requests) + 3 * count
        cluster.until(lambda: len(requests) >= enough, f"{count} more polls of three queries")

    def forward(request):
        requests.append(request)
        return 200, {}, server.post(request.path, request.body)

    def version(ref):
        return cluster.get(ref)["metadata"]["resourceVersion"]

    def rerouted(name):
        return settled(cluster, name, ["b-1"], ["axb"])["status"]["placement"]["movedBecause"]

    requests = []
    measure(0.004)
    with serving(forward) as port:
        metrics = {
            "url": f"http://127.0.0.1:{port}",
            "interval": "1s",
            "latency": {"query": 'ping_rtt_mean_seconds{job="links"}', "roundTrip": True, **ENDS},
            "loss": {"query": 'ping_loss_ratio{job="links"}', **ENDS},
            "otherTraffic": {"query": "other", **ENDS},
        }
        # Declared, the link is too slow for the chain; measured, it is not.
        cluster.apply(network([LINKS[0] | {"latency": "9ms"}], linkMetrics=metrics), node("b-1"), function("f"))
        cluster.apply(chain("c", ["f"], maxLatency="5ms"))
        assert settled(cluster, "c", ["b-1"], ["ab"])["status"]["placement"]["latency"] == "2ms"
        running = pod_names(cluster)

        # Neither jitter nor a restart writes anything.
        measure(0.004, 0.0043, 0.004, 0.0037, 0.004, 0.04)
        polls(2)
        before = version("enet/net"), version("sfc/c")
        operator.kill()
        operator.start()
        polls(6)
        assert (version("enet/net"), version("sfc/c")) == before

        cluster.apply(network(LINKS, linkMetrics=metrics))
        measure(0.02)
        assert "its latency is 10ms, and maxLatency is 5ms" in rerouted("c")

        cluster.apply(chain("lax", ["f"]))
        settled(cluster, "lax", ["b-1"], ["ab"])
        measure(0.02, traffic=950e6)
        assert "the link from a to b has no room" in rerouted("lax")
        assert cluster.get("enet/net")["status"]["links"][0]["otherTraffic"] == "950M"

        cluster.apply(chain("thin", ["f"], rate="1M"))
        settled(cluster, "thin", ["b-1"], ["ab"])
        measure(None)
        assert "a and b is down" in rerouted("thin")
        assert pod_names(cluster) == running

        server.pages["links"] = str
        cluster.patch("enet/net", {"spec": {"linkMetrics": {"staleAfter": "2s"}}})
        stale = cluster.wait("enet/net", "MetricsFresh", "False", reason="Stale")
        assert {"latency": "1ms", "source": "Stale"}.items() <= stale["status"]["links"][0].items()
        assert "down" not in stale["status"]["links"][0]


def test_the_token_and_ca_come_from_a_secret(cluster, operator, server, tmp_path):
    """Prometheus cannot check a token itself, so it stands behind a proxy, as it does in production."""
    key, certificate = tmp_path / "key", tmp_path / "crt"
    subject = ("-subj", "/CN=prometheus", "-addext", "subjectAltName=IP:127.0.0.1")
    run("openssl", "req", "-x509", "-newkey", "ed25519", "-nodes", "-keyout", key, "-out", certificate, *subject)
    tls = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    tls.load_cert_chain(certificate, key)

    def proxy(request):
        if (request.headers["Authorization"], request.headers["X-Scope-OrgID"]) != ("Bearer right", "edge"):
            return 401, {}, b"Unauthorized"
        return 200, {}, server.post(request.path, request.body)

    def secret(namespace, token, ca=""):
        texts = {"token": token, "ca.crt": ca, "header.X-Scope-OrgID": "edge"}
        data = {name: base64.b64encode(text.encode()).decode() for name, text in texts.items()}
        metadata = {"name": "prometheus", "namespace": namespace}
        cluster.apply({"apiVersion": "v1", "kind": "Secret", "metadata": metadata, "data": data})

    def fails_with(words):
        cluster.until(lambda: words in condition(cluster.get("enet/net"), "MetricsFresh").get("message", ""), words)
        assert condition(cluster.get("enet/net"), "MetricsFresh")["reason"] == "QueryFailed"

    by_node = 'label_replace(label_replace(vector(3), "from", "a-1", "", ""), "to", "b-1", "", "")'
    latency = {"query": by_node, "fromLabel": "from", "toLabel": "to", "ends": "Nodes", "unit": "Milliseconds"}
    with serving(proxy, tls) as port:
        metrics = {"url": f"https://127.0.0.1:{port}", "interval": "1s", "secretName": "prometheus"}
        secret("default", "right", certificate.read_text())
        cluster.apply(node("a-1"), node("b-1"))
        cluster.apply(network(LINKS, linkMetrics=metrics | {"latency": latency | {"roundTrip": False}}))
        try:
            fails_with(f"cannot read the Secret {OPERATOR_NAMESPACE}/prometheus")
            secret(OPERATOR_NAMESPACE, "right")
            fails_with("is not trusted")
            secret(OPERATOR_NAMESPACE, "wrong", certificate.read_text())
            fails_with("HTTP 401")
            secret(OPERATOR_NAMESPACE, "right\n", certificate.read_text())
            assert cluster.wait("enet/net", "MetricsFresh")["status"]["links"][0]["latency"] == "3ms"
        finally:
            for namespace in ("default", OPERATOR_NAMESPACE):
                cluster.kubectl("delete", "secret/prometheus", "-n", namespace, "--ignore-not-found")

    cluster.patch("enet/net", {"spec": {"linkMetrics": {"url": server.url, "secretName": None}}})
    cluster.patch("enet/net", {"spec": {"linkMetrics": {"latency": {"query": "sum("}}}})
    fails_with("latency: bad_data: ")
    cluster.patch("enet/net", {"spec": {"linkMetrics": None}})
    links_where(cluster, "net", lambda links: "source" not in links["ab"], "no measurement")
    assert not condition(cluster.get("enet/net"), "MetricsFresh")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"url": "http://user:secret@127.0.0.1"}, "spec.linkMetrics.url"),
        ({"interval": "10 ms"}, "from 1s to 24h"),
        ({"up": None}, "needs at least one of"),
    ],
)
def test_the_api_server_refuses(control_plane, change, words):
    metrics = {"url": "http://127.0.0.1", "up": {"query": "up", **ENDS}} | change
    with pytest.raises(CommandError, match=words):
        control_plane.apply(network(LINKS, linkMetrics={name: value for name, value in metrics.items() if value}))
