"""A chain's rate at its entry. Rates are of the payload, by the sender's own clock."""

from tests.support.testbed import example_chain

SINK = 7000
METER = example_chain()["spec"]["functions"][2]


def booked(rate, name="browsing", **spec):
    return example_chain(name, rate=rate, functions=[METER], **spec)


def offer(lab, rate, seconds=3, **arguments):
    """What was sent, and the rate that arrived."""
    figures = lab.call("offer", rate=rate, seconds=seconds, port=SINK, **arguments)
    return figures, 8 * 1200 * figures["received"] / figures["seconds"]


def test_a_chain_gets_its_rate_and_no_more(lab):
    lab.hosts["server"].spawn("sink", port=SINK)
    lab.apply(booked("10M"))

    within, _ = offer(lab, 9e6)
    assert within["received"] == within["sent"] > 1000

    beyond, delivered = offer(lab, 50e6)
    assert 9e6 <= delivered <= 11.5e6
    probes, counts = lab.measure()["browsing"], lab.counts["browsing"]
    assert counts["policed"] >= beyond["sent"] - beyond["received"] > 0
    assert counts["entered"] == counts["policed"] + counts["delivered"]
    assert probes.sent > probes.lost == 0


def test_a_greedy_chain_takes_nothing_from_another(lab):
    lab.hosts["server"].spawn("sink", port=SINK)
    lab.hosts["server"].spawn("sink", port=SINK + 1)
    lab.apply(booked("10M"), booked("10M", "greedy", ingress=["branch-2"]))

    where = {"source": "10.1.1.2", "server": lab.server, "port": SINK + 1}
    greedy = lab.hosts["client-2"].begin("offer", rate=50e6, seconds=3, **where)
    modest, _ = offer(lab, 9e6, seconds=2)

    assert modest["received"] == modest["sent"]
    assert (figures := greedy.result())["received"] < figures["sent"]


def test_tcp_settles_at_the_rate(lab):
    lab.apply(booked("10M"))

    assert 7e6 <= lab.call("throughput", seconds=3, port=8080, timeout=30) <= 11.5e6


def test_by_default_the_excess_is_only_counted_and_a_new_rate_holds_at_once(lab):
    lab.hosts["server"].spawn("sink", port=SINK)
    network = lab.network()
    del network["spec"]["traffic"]["policing"]
    lab.apply(booked("1M"), network=network)

    offer(lab, 0.5e6, seconds=1)
    lab.measure()
    assert lab.counts["browsing"]["excess"] == 0
    figures, _ = offer(lab, 10e6, seconds=1)
    lab.measure()
    assert figures["received"] == figures["sent"]
    assert 0.5 * figures["sent"] < lab.counts["browsing"]["excess"] < figures["sent"]

    lab.apply(booked("1M"))
    assert offer(lab, 10e6, seconds=1)[1] < 2e6
    for chain, settings in ((booked("20M"), lab.network()), (booked("1M"), network)):
        lab.apply(chain, network=settings)
        figures, _ = offer(lab, 10e6, seconds=1)
        assert figures["received"] == figures["sent"]


def test_an_idle_chain_may_send_its_burst_and_a_tiny_rate_still_passes_whole_packets(lab):
    lab.hosts["server"].spawn("sink", port=SINK)
    lab.apply(booked("1M"), network=lab.network(burst="2s"))
    figures, _ = offer(lab, 50e6, seconds=0.5)
    bucket, queue, refill = 250_000, 72 * 1024, 125_000 * figures["seconds"]
    assert 0.95 * bucket < 1242 * figures["received"] < 1.05 * (bucket + queue + refill)

    lab.apply(booked("1k", "slow"))
    assert lab.ask("x" * 1400) == "x" * 1400
