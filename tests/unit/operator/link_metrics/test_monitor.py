"""The monitor against a real Prometheus with basic authentication and native histograms. No cluster is needed."""

import asyncio
import base64
import time
from types import SimpleNamespace

import pytest
import yaml

from edgechain.api.network import EdgeNetwork, LinkStatus
from edgechain_operator.link_metrics.monitor import LinkMonitor
from tests.support.builders import link, network
from tests.support.clusters import EXAMPLES, eventually
from tests.support.prometheus import LOGIN, counter, histogram, prometheus, serving

RESPONSES = "smokeping_response_duration_seconds"
PROBERS = [
    # The target, the round trip or None for a dead link, and whether the histogram is native.
    ("native", 0.008, True),
    ("native-dead", None, True),
    ("classic", 0.006, False),
    ("classic-dead", None, False),
    ("mixed", 0.004, True),
    ("mixed", 0.016, False),
]
SITES = list(dict.fromkeys(site for site, _, _ in PROBERS))


def smokeping():
    sent, page = int(time.monotonic() * 100), b""
    for index, (site, rtt, native) in enumerate(PROBERS):
        labels, answered = {"source_site": "a", "target_site": site, "host": str(index)}, sent if rtt else 0
        page += counter("smokeping_requests_total", labels, sent)
        page += histogram(RESPONSES, labels, answered, answered * (rtt or 0), native=native)
    return page


@pytest.fixture(scope="module")
def server(tmp_path_factory):
    home = tmp_path_factory.mktemp("prometheus")
    with prometheus(home, ["smokeping", "nodes"], login=True, native_histograms=True) as started:
        started.pages["smokeping"] = smokeping
        started.pages["nodes"] = lambda: "".join(
            f'rtt{{source_site="a",target_site="native",node="{node}"}} {rtt}\n'
            for node, rtt in enumerate([0.004, 0.004, 0.04])
        )
        eventually(lambda: started.query("rtt") and started.query("rate(smokeping_requests_total[1m])"), "two scrapes")
        yield started


def latency(query):
    return {"latency": {"query": query, "fromLabel": "source_site", "toLabel": "target_site", "roundTrip": True}}


def measured(url, metrics, secret=LOGIN):
    """The condition after four polls, and each link's latency in milliseconds, or None if it is down."""
    links = [link("a", site, "9ms") for site in SITES]
    net = EdgeNetwork.model_validate(network(links, linkMetrics=metrics | {"url": url, "secretName": "login"}))
    hurried = net.spec.link_metrics.model_copy(update={"interval": 1})
    net = net.model_copy(update={"spec": net.spec.model_copy(update={"link_metrics": hurried})})

    async def get(_):
        return {"data": {key: base64.b64encode(text.encode()).decode() for key, text in secret.items()}}

    async def poll():
        cache = SimpleNamespace(networks=SimpleNamespace(items={("", net.metadata.name): net}))
        monitor, polls = LinkMonitor(SimpleNamespace(get=get), cache, "system", probed=lambda _: {}), asyncio.Queue()
        monitor.listeners.append(lambda _: polls.put_nowait(monitor.readings(net)))
        running = asyncio.create_task(monitor.run())
        try:
            async with asyncio.timeout(60):
                return [await polls.get() for _ in range(4)][-1]
        finally:
            running.cancel()

    readings = asyncio.run(poll())
    shown = [readings.shown(LinkStatus(from_="a", to=site, booked="0")) for site in SITES]
    return readings.condition(1), {one.to: None if one.down else one.latency / 1e6 for one in shown}


def test_the_smokeping_example_reads_native_and_classic_histograms(server):
    patch = yaml.safe_load((EXAMPLES / "link-metrics" / "smokeping-prober.yaml").read_text())
    stored_natively = {series["metric"]["target_site"] for series in server.query(RESPONSES)}
    assert stored_natively == {"native", "native-dead", "mixed"}

    condition, links = measured(server.url, patch["spec"]["linkMetrics"])
    assert links == {"native": 4, "native-dead": None, "classic": 3, "classic-dead": None, "mixed": 5}
    assert condition.reason == "Fresh"


@pytest.mark.parametrize(("query", "reason"), [(RESPONSES, "NoSamples"), (f"{RESPONSES} or rtt < 0.01", "Fresh")])
def test_raw_histogram_samples_are_explained(server, query, reason):
    condition, _ = measured(server.url, latency(query))

    assert condition.reason == reason
    assert "latency: the answer has native histogram samples" in condition.message
    assert "labels" not in condition.message


def test_series_that_disagree_are_reported_and_their_median_is_used(server):
    condition, links = measured(server.url, latency("rtt"))

    assert (condition.status, condition.reason, links["native"]) == ("True", "SeriesDisagree", 2)
    assert condition.message.endswith("a to native (latency)")


@pytest.mark.parametrize(("factor", "expected"), [(1, 9), (10, 20)])
def test_a_partial_answer_is_logged_once_and_only_makes_a_link_worse(server, caplog, factor, expected):
    condition, links = measured(server.url, latency(f'{factor} * rtt{{store=""}}'))

    assert (condition.status, condition.reason, links["native"]) == ("False", "PartialAnswer", expected)
    assert caplog.text.count("the store is away") == 1
    assert "127.0.0.1" not in condition.message


@pytest.mark.parametrize(
    ("secret", "words"),
    [
        (LOGIN | {"password": "s3cret guess"}, "latency: HTTP 401"),
        (LOGIN | {"token": "s3cret"}, "secretName: the Secret system/login sets the Authorization header more than"),
    ],
)
def test_bad_credentials_are_reported_without_their_values(server, caplog, secret, words):
    condition, _ = measured(server.url, latency("rtt"), secret)

    assert condition.reason == "QueryFailed"
    assert condition.message.startswith(words)
    assert "s3cret" not in condition.message + caplog.text


@pytest.mark.parametrize(("secret", "reason"), [({"header.X-Scope-OrgID": "edge"}, "Fresh"), ({}, "QueryFailed")])
def test_a_tenant_is_named_in_a_header(server, secret, reason):
    """The proxy has Mimir's path, and refuses a request without a tenant as Mimir does."""

    def proxy(request):
        if request.headers["X-Scope-OrgID"] != "edge":
            return 401, {}, b"no org id"
        if not request.path.startswith("/prometheus/"):
            return 404, {}, b"404 page not found"
        return 200, {}, server.post(request.path.removeprefix("/prometheus"), request.body)

    with serving(proxy) as port:
        condition, _ = measured(f"http://127.0.0.1:{port}/prometheus", latency("rtt < 0.01"), LOGIN | secret)
    assert condition.reason == reason
