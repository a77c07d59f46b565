"""What keeps a packet's cost and a change's level as chains are added. `make bench-packets` has the times."""

import json
from ipaddress import ip_address

from tests.support.testbed import SOURCE, example_chain

METER = example_chain()["spec"]["functions"][2]


def others(number):
    claims = ([{"sources": [f"10.1.{100 + n}.0/24"]}] for n in range(number))
    return [example_chain(f"other-{n}", rate="1k", traffic=claim) for n, claim in enumerate(claims)]


def state(pod):
    """All that the forwarder has put into the kernel, without counts and handles."""
    listed = json.loads(pod.run("ip", "-json", "link", "show", "type", "vxlan"))
    return (
        sorted(device["ifname"] for device in listed),
        sorted(pod.run("ip", "rule").splitlines()),
        sorted(pod.run("nft", "--stateless", "list table inet edgechain").split()),
    )


def rules_tried(pod, mark, device):
    """How many policy rules the kernel goes through for a packet from a port, as it follows their jumps."""
    tried, resume = 0, 0
    for rule in json.loads(pod.run("ip", "-json", "rule")):
        if rule["priority"] >= resume:
            tried, mask = tried + 1, int(rule.get("fwmask", "0xffffffff"), 16)
            is_match = int(rule.get("fwmark", hex(mark)), 16) == mark & mask and rule.get("iif", device) == device
            if is_match and "goto" in rule:
                resume = rule["goto"]
            elif is_match and "fwmark" in rule:
                return tried
    raise AssertionError("no rule leads it on")


def test_more_chains_add_no_nftables_rule_and_few_policy_rules_to_a_packets_way(lab):
    def rules():
        listings = (json.loads(pod.run("nft", "--json", "list ruleset"))["nftables"] for pod in lab.pods.values())
        return [sum("rule" in item for item in listing) for listing in listings]

    lab.apply()
    alone, before = rules(), {name: state(pod) for name, pod in lab.pods.items()}
    lab.apply(example_chain(), *others(70))
    assert rules() == alone

    for name in (("system", "edge-b"), lab.forwarder_id("nat")):
        maps = json.loads(lab.pods[name].run("nft", "--json", "list map inet edgechain marks"))["nftables"]
        marks = dict(maps[1]["map"]["elem"])
        assert len(marks) == 2 * 71
        assert max(rules_tried(lab.pods[name], mark, port) for port, mark in list(marks.items())[::7]) < 32
    lab.hosts["client"].ip("address add 10.1.169.1 dev edgechain100")
    assert lab.ask("the last", source="10.1.169.1") == "the last"

    lab.apply()
    assert {name: state(pod) for name, pod in lab.pods.items()} == before


def test_two_chains_can_swap_their_packets(lab):
    first, second = ([{"sources": [source]}] for source in ("10.1.1.0/24", "10.1.2.0/24"))
    lab.apply(example_chain(traffic=first), example_chain("second", traffic=second))
    assert lab.ask("one") == "one"

    lab.forget_placements()
    lab.apply(example_chain(traffic=second), example_chain("second", traffic=[{"sources": ["10.1.1.0/25"]}]))
    assert lab.ask("two") == "two"
    lab.measure()
    assert [lab.counts[chain]["entered"] for chain in ("browsing", "second")] == [1, 1]


def test_selectors_that_overlap_or_multiply_within_one_chain(lab):
    hosts = [f"{ip_address(SOURCE) + 2 * n}/32" for n in range(60)]
    wide = {"sources": hosts, "protocol": "UDP", "ports": list(range(45, 75, 2))}
    overlapping = [
        {"sources": ["10.1.1.0/24", "10.1.1.0/25"], "protocol": "TCP", "ports": ports}
        for ports in (["8000-8080"], [8080, 23])
    ]
    lab.apply(example_chain(functions=[METER], traffic=[wide, *overlapping]))

    assert (lab.ask("udp"), lab.ask("tcp", "tcp", 8080), lab.ask("tcp", "tcp", 23)) == ("udp", "tcp", "tcp")
    assert lab.is_dropped("neither", "udp", 8080)
    assert lab.is_dropped("neither", "tcp", 53)
