"""A chain whose flows are divided among several paths. Each path's NAT shows which one a flow has taken."""

import json
from collections import Counter

from tests.support.clusters import eventually
from tests.support.steered_cache import placed

NODES = ("a-1", "b-1", "c-1", "d-1")
ADDRESSES = {"nat-b-1": "10.1.255.1", "nat-c-1": "10.1.255.2", "nat-d-1": "10.1.255.3"}
B, C, D = ADDRESSES.values()


def shares(*rates):
    ways = (("abd", "nat@b-1"), ("acd", "nat@c-1"), ("abd", "nat@d-1"))
    return [placed(*ways[share], path_id=share, share=share, rate=rate) for share, rate in enumerate(rates)]


def flows(lab, first, number=300):
    return lab.call("flows", ports=list(range(first, first + number)))


def test_flows_are_divided_by_rate_and_stay_on_their_path(diamond):
    """A reply gets back only through the NAT that its question has passed."""
    diamond.start(*NODES, exit_router=True)
    diamond.apply(*shares("300M"), translated=ADDRESSES)
    assert set(flows(diamond, 4000, 50)) == {B}

    diamond.apply(*shares("300M", "100M"), translated=ADDRESSES)
    assert set(flows(diamond, 4000, 50)) == {B}
    of_two = flows(diamond, 5000)
    assert Counter(of_two).keys() == {B, C}
    assert 50 < of_two.count(C) < 100

    diamond.apply(*shares("200M", "200M", "200M"), translated=ADDRESSES)
    assert flows(diamond, 5000) == of_two
    of_three = flows(diamond, 6000)
    assert all(70 < of_three.count(address) < 130 for address in (B, C, D))

    diamond.apply(*shares("200M", "200M"))
    moved = {(old, new) for old, new in zip(of_three, flows(diamond, 6000), strict=True) if old != new}
    assert moved == {(D, B), (D, C)}


def test_the_flows_of_a_dead_path_go_to_the_others_and_stay_there(diamond):
    diamond.start(*NODES, exit_router=True)
    diamond.apply(*shares("100M", "100M"), translated=ADDRESSES)
    assert set(flows(diamond, 4000, 50)) == {B, C}

    diamond.kill_node("b-1")
    eventually(lambda: diamond.faults().down, "the first path to be down")
    assert set(flows(diamond, 4000, 50)) == {C}

    diamond.heal()
    diamond.until_up([0, 1])
    assert set(flows(diamond, 4000, 50)) == {C}
    assert set(flows(diamond, 5000, 50)) == {B, C}


def test_each_share_has_a_standby_of_its_own(diamond):
    diamond.start(*NODES, exit_router=True)
    standbys = [placed("acd", "nat@d-1", path_id=2), placed("abd", "nat@a-1", path_id=3, share=1)]
    diamond.apply(*shares("100M", "100M"), standbys=standbys, translated=ADDRESSES | {"nat-a-1": "10.1.255.4"})
    before = flows(diamond, 4000, 50)

    diamond.kill_node("b-1")
    eventually(lambda: diamond.faults().failovers, "a failover")
    assert set(zip(before, flows(diamond, 4000, 50), strict=True)) == {(B, D), (C, C)}


def test_two_nats_with_one_address_do_not_mix_their_flows_up(diamond):
    """Both hand out the same few ports."""
    diamond.start(*NODES)
    diamond.apply(*shares("100M", "100M"))
    for instance in ("nat-b-1", "nat-c-1"):
        diamond.pods[instance].nft("insert rule ip nat postrouting meta l4proto udp snat to 10.1.255.1:7000-7039")

    for _ in range(2):
        assert set(flows(diamond, 4000, 40)) == {diamond.pods["d"].address}


def test_ipv6_flows_are_divided_too(diamond):
    def received():
        devices = (
            json.loads(diamond.pods[f"meter-{n}"].run("ip", "-j", "-s", "link", "show", "eth0")) for n in NODES[1:3]
        )
        return [device["stats64"]["rx"]["bytes"] for (device,) in devices]

    claim = [{"sources": ["2001:db8:1::/64"]}]
    diamond.start(*NODES, exit_router=True, ipv6=True, grants=[{"namespace": "default", "sources": ["::/0"]}])
    diamond.apply(
        placed("abd", "meter@b-1", traffic=claim), placed("acd", "meter@c-1", path_id=1, share=1, traffic=claim)
    )

    taken = set()
    for port in range(4000, 4008):
        before = received()
        assert diamond.call("transfer", size=200_000, port=8080, source_port=port)[0]
        taken.add(tuple((now - then) // 200_000 for now, then in zip(received(), before, strict=True)))
    assert taken == {(2, 0), (0, 2)}
