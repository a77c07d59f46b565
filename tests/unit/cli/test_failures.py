"""`edgechain plan --without-node` and `--without-link`."""

import pytest

from tests.support.builders import chain, function, line, link, network, node, pod, priority_class
from tests.support.commands import as_json, changes, invoke
from tests.support.planning import Planned

RING = network([link("a", "b"), link("a", "c", "2ms"), link("b", "c", "2ms", cost=0.02)])
GIVEN = [
    RING,
    node("b-1"),
    node("c-1"),
    *(function(name, shared=False) for name in "fg"),
    chain("free", ["f"], egress="b"),
    chain("tight", ["f"], maxLatency="1ms"),
    chain("far", [{"name": "g", "sites": ["c"]}]),
    chain("hopeless", ["f"], maxLatency="1us"),
]


def test_a_lost_node_moves_some_chains_and_strands_others():
    assert invoke("plan", "--without-node", "b-1", given=GIVEN).stdout.splitlines()[:-2] == [
        "Without the node b-1: 1 moved, 1 stranded, 2 chains unchanged.",
        "",
        "CHAIN         CHANGE  WHAT             FROM   TO",
        "default/free  moved   f                b-1    c-1",
        "                      route to f       a > b  a > c",
        "                      route to egress  b      c > b",
        "                      latency          1ms    4ms",
        "",
        "default/tight would be stranded: LatencyUnreachable",
        "  it cannot stay: the node b-1 is not Ready",
        "  it cannot move: best possible latency is 2ms by a, c; maxLatency is 1ms",
        "",
    ]


def test_a_lost_link_is_routed_around_and_the_list_has_every_chain():
    listed = as_json("plan", "--without-link", "b,a", given=GIVEN)

    assert changes(listed) == {"free": "rerouted", "tight": "stranded"}
    free, tight, _, _ = (item["status"] for item in listed["items"])
    assert free["placement"]["routes"][0]["path"] == ["a", "c", "b"]
    assert free["placement"]["algorithm"] == "repair"
    assert ("placement" in tight, tight["previousPlacement"]["latency"]) == (False, "1ms")


def test_failures_add_up_and_an_earlier_runs_marks_do_not_last():
    listed = as_json("plan", "--without-link", "a,b", "--without-link", "a:c", "--without-node", "c-1", given=GIVEN)

    assert changes(listed) == dict.fromkeys(("free", "tight", "far"), "stranded")
    assert changes(as_json("plan", given=[*GIVEN[:5], listed])) == {}


def test_strict_fails_if_a_chain_would_be_stranded():
    given = GIVEN[:-1]
    exits = [invoke("plan", "--strict", "--without-link", name, given=given).exit_code for name in ("b,c", "a,b")]

    assert exits == [0, 1]


def test_a_chain_may_preempt_to_survive():
    chains = [chain("gold", ["f"], priorityClassName="gold", egress="b"), chain("plain", ["f"], egress="c")]
    given = [network(RING["spec"]["links"], preemption="LowerPriority"), node("b-1", cpu=1), node("c-1", cpu=1)]
    given += [function("f", shared=False), priority_class("gold", 1), *chains]

    assert changes(as_json("plan", "--without-node", "b-1", given=given)) == {"gold": "moved", "plain": "preempted"}


def test_the_room_of_a_pod_that_would_leave_goes_to_a_chain_that_waits():
    """The operator would try again once the pod has gone."""
    given = [RING, node("b-1", cpu=1), node("c-1", cpu=1), function("f", shared=False)]
    given += [chain("leaver", ["f"], maxLatency="2ms")]
    planned = Planned(*given)
    running = pod("p", "b-1", labels={"edgechain.dev/instance": planned.instances("leaver")[0]})
    given = [*planned.recorded(given), running, chain("waiter", [{"name": "f", "sites": ["b"]}])]

    assert changes(as_json("plan", "--without-link", "a,b", given=given)) == {"leaver": "moved", "waiter": "placed"}


DASHED = [network([*line("x-y", "z.1"), *line("x", "y-z.1"), *line("x", "x-y")]), node("x-1"), node("x-2")]


@pytest.mark.parametrize("name", ["x,x-y", "x-y:x", "x-x-y", "x-y, x"])
def test_a_link_is_named_by_its_ends_whatever_their_names_hold(name):
    assert "Without the link between x and x-y:" in invoke("plan", "--without-link", name, given=DASHED).stdout


def test_every_unknown_name_gets_a_suggestion():
    nodes, links = ("x1", "x", "z.1"), ("x-y-z.1", "x,x-z", "x,z.1", "x", "nonsense")
    flags = [*(f"--without-node={name}" for name in nodes), *(f"--without-link={name}" for name in links)]
    result = invoke("plan", *flags, given=DASHED)

    assert (result.exit_code, result.stdout) == (2, "")
    assert result.stderr.splitlines() == [
        "error: --without-node: there is no Node x1; did you mean x-1?",
        "error: --without-node: x is a site, not a node; its nodes are x-1, x-2",
        "error: --without-node: z.1 is a site, not a node; it has no nodes",
        "error: --without-link: x-y-z.1 could be x,y-z.1 or x-y,z.1; write it so",
        "error: --without-link: there is no link x,x-z; did you mean x,x-y?",
        "error: --without-link: no link joins x and z.1; x has links to x-y, y-z.1",
        "error: --without-link: x is a site, and a link is SITE,SITE; x has links to x-y, y-z.1",
        "error: --without-link: there is no link nonsense; name its ends as SITE,SITE",
    ]
