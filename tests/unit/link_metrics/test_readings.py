"""From series to the values that plans use, on a clock of the test's own."""

import math

import pytest

from edgechain.api.link_metrics import LinkMetrics
from edgechain.api.network import EdgeNetwork, EdgeNetworkStatus, LinkStatus
from edgechain.link_metrics.readings import Poll, Readings
from edgechain.link_metrics.samples import Series, samples, spreads
from tests.support.builders import link, network

AB = frozenset("ab")
MS = 10**6
QUERY = {"query": "q", "fromLabel": "from", "toLabel": "to"}
ONE_WAY = QUERY | {"roundTrip": False, "unit": "Milliseconds"}
ALL = ("latency", "loss", "otherTraffic")
URL = {"url": "http://127.0.0.1:9090"}


def sampled(name, fields, *series, site_of=None, by=samples):
    query = LinkMetrics.model_validate(URL | {name: (ONE_WAY if name == "latency" else QUERY) | fields}).queries[name]
    answer = [Series({"from": tail, "to": head, "x": "b", "y": "a"}, value) for tail, head, value in series]
    return by(query, answer, {AB}, site_of or {}).get(AB)


class Meter:
    """One link, declared at 5ms and 1G, and polled every 15 s."""

    def __init__(self, **settings):
        metrics = URL | {"latency": ONE_WAY, "loss": QUERY, "otherTraffic": QUERY} | settings
        self.network = EdgeNetwork.model_validate(network([link("a", "b", "5ms", bandwidth="1G")], linkMetrics=metrics))
        self.now = 1000
        self.restart()

    def restart(self):
        self.readings = Readings.recorded(self.network, self.network.spec.link_metrics, self.now)

    def poll(self, *latencies, loss=0, traffic=0, partial=(), spread=0):
        """Once for each latency in milliseconds; None is no sample. Returns the latencies in use after each."""
        in_use = []
        for latency in latencies:
            self.now += 15
            found = {"latency": latency and latency * MS, "loss": loss, "otherTraffic": traffic}
            poll = Poll(
                {name: {} if value is None else {AB: value} for name, value in found.items()},
                warnings=dict.fromkeys(partial, (f"no store at {self.now}",)),
                spreads={"latency": {AB: spread}},
            )
            self.readings = self.readings.after(poll, self.now)
            shown = self.readings.shown(LinkStatus(from_="a", to="b", booked="0"))
            conditions = [self.readings.condition(1).manifest()]
            status = EdgeNetworkStatus.model_validate({"links": [shown.manifest()], "conditions": conditions})
            assert status.links == (shown,), "the stored status would never equal the next one"
            self.network = self.network.model_copy(update={"status": status})
            in_use.append(self.link and self.link.latency / MS)
        return in_use

    @property
    def link(self):
        return next(iter(self.network.spec_in_use().links), None)

    @property
    def state(self):
        return self.network.status.links[0].source, self.readings.condition(1).reason


@pytest.mark.parametrize(
    ("name", "fields", "raw", "expected"),
    [
        ("latency", {"unit": "Seconds"}, 0.004, 4 * MS),
        ("latency", {"unit": "Milliseconds"}, 4, 4 * MS),
        ("latency", {"unit": "Microseconds"}, 4000, 4 * MS),
        ("latency", {"roundTrip": True}, 4, 2 * MS),
        ("up", {}, 0.75, 0.25),
        ("up", {}, 0, 1),
        ("loss", {}, 0.25, 0.25),
        ("loss", {"unit": "Percent"}, 25, 0.25),
        ("otherTraffic", {}, 100, 100),
        ("otherTraffic", {"unit": "BytesPerSecond"}, 100, 800),
    ],
)
def test_units(name, fields, raw, expected):
    assert sampled(name, fields, ("a", "b", raw)) == expected


@pytest.mark.parametrize("name", ["latency", "up", "loss", "otherTraffic"])
def test_labels_name_the_ends(name):
    nodes, series = {"a-1": "a", "b-1": "b"}, ("a-1", "b-1", 1)

    assert sampled(name, {}, series, ("a", "a", 1), ("a", "c", 1), site_of=nodes) is None
    assert sampled(name, {"ends": "Nodes"}, series, site_of=nodes) is not None
    assert sampled(name, {"fromLabel": "x", "toLabel": "y"}, series) is not None


@pytest.mark.parametrize("raw", [0, -1, math.nan, math.inf, -math.inf])
def test_what_a_dead_link_reads_is_no_latency(raw):
    assert sampled("latency", {}, ("a", "b", raw)) is None
    assert sampled("latency", {}, ("a", "b", raw), ("a", "b", 7)) == 7 * MS


@pytest.mark.parametrize(("name", "expected"), [("latency", 0.3 * MS), ("loss", 0.2), ("otherTraffic", 1.5)])
def test_of_many_series_the_worse_direction_counts(name, expected):
    series = [("a", "b", 0.1), ("b", "a", 0.2), ("b", "a", 0.3), ("b", "a", 1)]

    assert sampled(name, {}, *series) == pytest.approx(expected)


def test_a_change_for_the_worse_takes_three_samples_and_one_for_the_better_six():
    meter = Meter()

    assert meter.poll(2, 2) == [5, 5]
    assert meter.state == ("Declared", "Measuring")
    assert meter.poll(2, 8, 9, 10) == [2, 2, 2, 9]
    assert meter.poll(*[3] * 6) == [9] * 5 + [3]
    assert meter.state == ("Measured", "Fresh")


@pytest.mark.parametrize("noise", [[10.9, 9.1, 10.5], [20, 4], [10, 10, 500, 500], [0.01] * 5 + [10]])
def test_jitter_and_spikes_change_nothing(noise):
    meter = Meter()
    meter.poll(10, 10, 10)

    assert set(meter.poll(*noise * 10)) == {10}


@pytest.mark.parametrize(("tolerance", "expected"), [(0.1, 12), (0.3, 10)])
def test_tolerance_sets_what_is_jitter(tolerance, expected):
    assert Meter(tolerance=tolerance).poll(10, 10, 10, 12, 12, 12)[-1] == expected


@pytest.mark.parametrize(("after", "kept"), [("1m", 3), ("2m", 7)])
def test_stale_values_fall_back(after, kept):
    meter = Meter(staleAfter=after)
    meter.poll(1, 1, 1, traffic=4e8)
    assert meter.link.bandwidth == 6e8

    assert meter.poll(*[None] * 9, traffic=None) == [1] * kept + [5] * (9 - kept)
    assert (meter.link.bandwidth, meter.state) == (1e9, ("Stale", "Stale"))
    meter.poll(1, 1, 1)
    assert meter.state == ("Measured", "Fresh")


@pytest.mark.parametrize(("most", "is_down"), [(0.2, True), (0.5, False)])
def test_a_link_is_down_from_max_loss(most, is_down):
    assert (Meter(maxLoss=most).poll(1, 1, 1, loss=0.3)[-1] is None) == is_down


def test_a_link_that_is_down_comes_back_only_well_below_max_loss():
    meter = Meter()
    meter.poll(1, 1, 1)

    assert meter.poll(None, None, None, loss=1) == [1, 1, None]
    assert set(meter.poll(*[1] * 10, loss=0.4)) == {None}
    assert meter.poll(*[1] * 6, loss=0.1) == [None] * 5 + [1]


def test_more_traffic_than_bandwidth_leaves_no_room():
    meter = Meter()
    meter.poll(1, 1, 1, traffic=1e13)

    assert meter.link.bandwidth == 1


@pytest.mark.parametrize("loss", [0, 1])
def test_values_in_use_survive_a_restart(loss):
    meter = Meter()
    meter.poll(*[7.0004] * 3, loss=loss, traffic=123456.7)
    status, condition = meter.network.status, meter.readings.condition(1)
    meter.restart()

    for _ in range(8):
        meter.poll(7.3, loss=loss, traffic=5e6)
        assert (meter.network.status, meter.readings.condition(1)) == (status, condition)


def test_measurements_count_for_nothing_once_link_metrics_is_removed():
    meter = Meter()
    meter.poll(1, 1, 1, loss=1)
    spec = meter.network.spec.model_copy(update={"link_metrics": None})

    assert meter.network.model_copy(update={"spec": spec}).spec_in_use() == spec


@pytest.mark.parametrize("sample", [1, None])
@pytest.mark.parametrize("loss", [0, 1])
def test_partial_answers_improve_nothing_and_write_nothing_however_long_they_last(sample, loss):
    meter = Meter(staleAfter="1m")
    meter.poll(9, 9, 9, loss=loss, traffic=4e8)
    links = meter.network.status.links
    meter.poll(sample, loss=sample and 0, traffic=sample, partial=ALL)
    status = meter.network.status

    meter.poll(*[sample] * 20, loss=sample and 0, traffic=sample, partial=ALL)
    assert (meter.network.status, status.links) == (status, links)
    assert (status.conditions[0].status, status.conditions[0].reason) == ("False", "PartialAnswer")
    assert meter.poll(*[1] * 6)[-1] == 1
    assert meter.state == ("Measured", "Fresh")


def test_partial_answers_make_a_link_worse_but_their_spikes_do_not():
    meter = Meter()

    assert set(meter.poll(*[1, 9, 9] * 4, 1, partial=ALL)) == {5}
    assert meter.poll(9, 9, 9, partial=ALL) == [5, 5, 9]
    assert meter.poll(9, 9, 9, loss=1, partial=ALL) == [9, 9, None]


def test_a_partial_answer_neither_hides_bad_news_nor_completes_good_news():
    meter = Meter()

    assert meter.poll(1, 1) + meter.poll(9, partial=ALL) == [5, 5, 5]
    meter.poll(1, 1, 1)
    for _ in range(3):
        meter.poll(20)
        meter.poll(1, partial=ALL)
    assert meter.link.latency == 20 * MS


def test_partial_answers_do_not_confirm_a_latency_below_the_declared_one():
    meter = Meter(staleAfter="1m")
    meter.poll(1, 1, 1)

    assert meter.poll(*[1] * 8, partial=ALL) == [1] * 3 + [5] * 5
    assert meter.state == ("Stale", "PartialAnswer")
    assert "declared latency is in use for a to b" in meter.readings.condition(1).message


@pytest.mark.parametrize(("partial", "expected"), [("otherTraffic", 1), ("latency", 9), ("up", None)])
def test_a_partial_answer_holds_back_only_what_it_measures(partial, expected):
    meter = Meter(up=QUERY)
    meter.poll(9, 9, 9, loss=1)

    assert meter.poll(*[1] * 6, partial=[partial])[-1] == expected


@pytest.mark.parametrize(
    ("name", "fields", "there", "back", "is_wide"),
    [
        ("latency", {}, [4, 4, 8], [], True),
        ("latency", {}, [4, 7.9, 0, math.nan], [], False),
        ("latency", {}, [0.1, 0.9], [], False),
        ("latency", {}, [4], [40], False),
        ("latency", {"roundTrip": True}, [4], [40], True),
        ("up", {}, [1, 0], [], True),
        ("loss", {}, [0.1, 0.5], [], False),
        ("loss", {}, [0], [1], True),
        ("otherTraffic", {}, [1, 1e9], [], False),
    ],
)
def test_which_series_disagree_widely(name, fields, there, back, is_wide):
    series = [("a", "b", value) for value in there] + [("b", "a", value) for value in back]

    assert ((sampled(name, fields, *series, by=spreads) or 0) >= 1) == is_wide


def test_a_disagreement_is_reported_once_it_lasts_and_then_writes_nothing():
    meter = Meter()
    meter.poll(1, 1, 1)
    meter.poll(1, 1, spread=3)
    assert meter.state == ("Measured", "Fresh")
    meter.poll(1, spread=3)
    status = meter.network.status
    (condition,) = status.conditions
    assert (condition.status, condition.reason) == ("True", "SeriesDisagree")
    assert condition.message.endswith("; series disagree widely for a to b (latency)")

    meter.restart()
    for spread in [0.8] * 7 + [0, 0, 5, 1.2, 0.6]:
        meter.poll(1, spread=spread)
        assert meter.network.status == status
    meter.poll(*[1] * 6, partial=ALL)
    meter.poll(*[1] * 5)
    assert meter.state == ("Measured", "SeriesDisagree")
    meter.poll(1)
    assert meter.state == ("Measured", "Fresh")


def test_a_long_list_of_disagreements_survives_a_restart():
    links = [link("a", f"b{n}", "5ms") for n in range(30)]
    net = EdgeNetwork.model_validate(network(links, linkMetrics=URL | {"loss": QUERY}))
    readings = Readings.recorded(net, net.spec.link_metrics, 0)
    poll = Poll({"loss": dict.fromkeys(readings.links, 0)}, spreads={"loss": dict.fromkeys(readings.links, 2)})
    condition = readings.after(poll, 1).after(poll, 2).after(poll, 3).condition(1)
    assert "(18 more)" in condition.message

    net = net.model_copy(update={"status": EdgeNetworkStatus(conditions=(condition,))})
    assert Readings.recorded(net, net.spec.link_metrics, 4).after(poll, 5).condition(1) == condition
