"""Who may have which packets."""

import itertools
from ipaddress import ip_address, ip_network

import pytest
from hypothesis import given
from hypothesis import strategies as st

from edgechain.api.ports import port_range
from edgechain.api.traffic import Selector
from edgechain.model.traffic.packet_selectors import overlap
from edgechain.planning.state.delta import Delta
from tests.support.builders import function, line, network, node
from tests.support.live import Live
from tests.support.planning import Planned
from tests.support.steering import MINE, claiming, steered

OTHER = [{"sources": ["10.2.0.0/24"]}]
WORLD = (steered(line("a", "b", "c"), entries="ab"), node("c-1"), function("f"))


def message(decided, name):
    assert decided[name].refusal.reason == "InvalidSpec"
    return decided[name].refusal.message


@pytest.mark.parametrize(
    "apart",
    [{"sources": ["10.1.1.0/24"]}, {"destinations": ["10.9.1.0/24"]}, {"protocol": "UDP"}, {"ports": [79, "91-99"]}],
)
def test_selectors_overlap_only_in_every_field(apart):
    one = {"sources": ["10.1.0.0/24"], "destinations": ["10.9.0.0/24"], "protocol": "TCP", "ports": ["80-90"]}
    near = {"sources": ["10.1.0.255/32"], "destinations": ["10.0.0.0/8"], "protocol": "TCP", "ports": [90]}
    first = claiming("first", traffic=[one])

    refused = Planned(*WORLD, first, claiming("second", traffic=[*OTHER, near]))
    assert message(refused, "second") == "spec.traffic[1] overlaps what ServiceChain default/first claims at a"
    assert Planned(*WORLD, first, claiming("second", traffic=[near | apart])).placed == {"first", "second"}


_CIDRS = st.none() | st.lists(
    st.sampled_from(["10.0.0.0/31", "10.0.0.1/32", "10.0.0.2/31", "10.0.0.3/32", "::a00:0/127", "::a00:1/128"]),
    min_size=1,
    max_size=2,
)
_SELECTORS = st.builds(
    lambda sources, destinations, transport: Selector(sources=sources, destinations=destinations, **transport),
    _CIDRS,
    _CIDRS,
    st.sampled_from([{}, {"protocol": "ICMP"}, {"protocol": "TCP"}])
    | st.fixed_dictionaries(
        {"protocol": st.sampled_from(["TCP", "UDP"]), "ports": st.sampled_from([[1], ["1-2"], [3, 1], ["2-3"]])}
    ),
)


@given(_SELECTORS, _SELECTORS)
def test_two_selectors_overlap_exactly_if_a_packet_matches_both(one, other):
    def matches(selector, source, destination, protocol, port):
        ranges = (selector.sources, source), (selector.destinations, destination)
        return (
            all(not cidrs or any(address in ip_network(cidr) for cidr in cidrs) for cidrs, address in ranges)
            and (source.version == 4 or bool(selector.sources or selector.destinations))
            and selector.protocol in (None, protocol)
            and any(first <= port <= last for first, last in map(port_range, selector.ports or [port]))
        )

    versions = [[ip_address(first) + n for n in range(4)] for first in ("10.0.0.0", "::a00:0")]
    packets = (p for own in versions for p in itertools.product(own, own, ("TCP", "UDP", "ICMP"), (1, 2, 3)))
    assert overlap(one, other) == any(matches(one, *packet) and matches(other, *packet) for packet in packets)


def test_claims_meet_only_at_an_ingress_that_both_list():
    elsewhere = steered(line("a", "c"), name="other")
    planned = Planned(
        *WORLD,
        elsewhere,
        claiming("at-a"),
        claiming("at-b", ingress="b"),
        claiming("other-network", network="other"),
        claiming("either", ingress=["b", "a"]),
    )
    assert planned.placed == {"at-a", "at-b", "other-network"}
    assert message(planned, "either").endswith("default/at-b claims at b")


@pytest.mark.parametrize(
    ("selector", "problem"),
    [
        ({"sources": ["10.0.0.0/15"], "destinations": ["192.0.2.7/32"]}, None),
        ({"sources": ["10.0.0.0/14"], "destinations": ["192.0.2.7/32"]}, "sources claims 10.0.0.0/14, and namespace"),
        ({"sources": ["10.1.0.0/16"], "destinations": ["192.0.3.0/24"]}, "is granted only 192.0.2.0/24"),
        ({"sources": ["10.1.0.0/16"]}, "spec.traffic[0].destinations claims any address, since it is omitted"),
    ],
)
def test_a_claim_must_lie_within_the_grant(selector, problem):
    grant = {"namespace": "default", "sources": ["10.0.0.0/16", "10.1.0.0/16"], "destinations": ["192.0.2.0/24"]}
    others = {"namespace": "other", "sources": ["0.0.0.0/0"]}
    planned = Planned(steered(line("a", "c"), grants=[others, grant]), *WORLD[1:], claiming("c", traffic=[selector]))

    assert problem in message(planned, "c") if problem else planned.placed == {"c"}


@pytest.mark.parametrize(
    ("net", "problem"),
    [
        (network(line("a", "c")), "spec.traffic: EdgeNetwork net does not steer traffic"),
        (steered(line("a", "c"), grants=[]), "spec.traffic: EdgeNetwork net grants no addresses to namespace default"),
        (steered(line("a", "c"), entries="c"), "spec.ingress: EdgeNetwork net has no router in traffic.entries for a"),
    ],
)
def test_the_network_must_offer_what_the_chain_needs(net, problem):
    assert message(Planned(net, *WORLD[1:], claiming("c")), "c") == problem


@pytest.mark.parametrize(
    ("selector", "ipv6", "problem"),
    [
        ({"sources": ["10.1.0.0/24", "2001:DB8:1::/48"]}, True, None),
        ({"sources": ["2001:db8:1::/48"]}, False, "selects IPv6, and EdgeNetwork net does not have traffic.ipv6"),
        ({"sources": ["2001:db9::/48"]}, True, "sources claims 2001:db9::/48, and namespace"),
        ({"destinations": ["2001:db8:f::/48"]}, True, "sources claims any address, since it is omitted"),
        ({"sources": ["2001:db8::/48"], "destinations": ["10.9.0.0/16"]}, True, "its destinations have no IPv6 range"),
    ],
)
def test_ipv6_needs_the_networks_consent_and_a_grant_of_its_own(selector, ipv6, problem):
    net = steered(
        line("a", "c"), ipv6=ipv6, grants=[{"namespace": "default", "sources": ["0.0.0.0/0", "2001:db8::/32"]}]
    )
    planned = Planned(net, *WORLD[1:], claiming("c", traffic=[selector]))

    assert problem in message(planned, "c") if problem else planned.placed == {"c"}


def test_a_claim_that_is_not_granted_blocks_nobody():
    planned = Planned(*WORLD, function("f", namespace="x"), claiming("squatter", namespace="x"), claiming("owner"))
    assert planned.placed == {"owner"}


def test_an_edit_of_an_older_chain_takes_nothing_from_a_younger():
    live = Live(*WORLD, claiming("older", traffic=OTHER), claiming("younger"))

    live.apply(claiming("older"))

    assert live.placed == {"younger"}
    assert "default/younger" in message(live, "older")
    assert live["older"].previous.traffic[0].sources == ("10.2.0.0/24",)
    # What it still steers stays its own.
    assert "default/older" in message(live.apply(claiming("third", traffic=OTHER)), "third")


def test_a_refused_chain_gets_the_packets_once_they_are_given_up():
    live = Live(*WORLD, claiming("first"), claiming("second"), claiming("third"))
    assert live.placed == {"first"}

    assert live.apply(claiming("first", traffic=OTHER)).placed == {"first", "second"}

    live.planner.update(Delta(chains={("default", "second"): None}))
    assert live.planner.has_work
    live.planner.run()
    assert live.placed == {"first", "third"}


def test_a_chain_that_moves_keeps_its_old_ingress_until_it_has_left():
    live = Live(*WORLD, claiming("mover"))

    live.apply(claiming("mover", ingress="b"), claiming("heir"))
    assert live["mover"].previous.ingress == "a"
    assert live.placed == {"mover"}

    assert live.end_moves().placed == {"mover", "heir"}


def test_a_plan_gives_away_what_a_move_in_it_has_freed():
    before = [*WORLD, claiming("mover")]
    *_, stored = Planned(*before).recorded(before)
    moved = claiming("mover", ingress="b") | {"status": stored["status"]}

    assert Planned(*WORLD, claiming("heir"), moved).placed == {"mover", "heir"}


def test_new_selectors_move_nothing():
    live = Live(*WORLD, claiming("c"))
    before = live["c"].placement

    after = live.apply(claiming("c", traffic=MINE + OTHER))["c"]

    assert (after.placement.functions, after.previous, len(after.placement.traffic)) == (before.functions, None, 2)
