"""What `exact` does that greed cannot, where its relaxations must be tightened, and how it gives way."""

from itertools import count

import pytest

from edgechain.algorithms.exact.formulation import Formulation
from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.lp.program import Program
from edgechain.inputs.manifests import parse
from edgechain.planning.policy import Overrides
from edgechain.planning.simulation import offline
from tests.support import builders as b
from tests.support.planning import Planned

AMPLE = 1e7


def exact(*manifests, **options):
    planned = Planned(*manifests, time_limit=AMPLE, **options)
    return planned, planned.plan.cycles[0].outcome


def network(links=(), fields=None, **parameters):
    return b.network(links, fields or {"a": {}}, placement={"algorithm": "exact", "parameters": parameters})


def chains(*rates, functions=("f",), **spec):
    return [b.chain(f"c{index}", functions, rate=rate, **spec) for index, rate in enumerate(rates)]


def assert_proven(outcome):
    assert (outcome.bound.describe(), outcome.note) == ("proven optimal", "")


def test_it_turns_away_the_first_chain_to_admit_two():
    links = [b.link("a", "b", bandwidth="100M")]
    planned, outcome = exact(network(links), b.node("b-1"), b.function("f"), *chains("60M", "50M", "50M"))
    assert planned.placed == {"c1", "c2"}
    assert_proven(outcome)


def test_one_chain_of_higher_priority_outweighs_two():
    links = [b.link("a", "b", bandwidth="100M")]
    vip = b.chain("vip", ["f"], rate="60M", priorityClassName="high")
    manifests = network(links), b.node("b-1"), b.function("f"), b.priority_class("high", 1)
    planned, outcome = exact(*manifests, *chains("50M", "50M"), vip)
    assert planned.placed == {"vip"}
    assert_proven(outcome)


def test_chains_pay_for_a_detour_to_share_an_instance():
    links = b.line("a", "hub", "b", cost=0.02)
    nodes = [b.node(f"{site}-1") for site in ("a", "b")]
    function = b.function("f", cost={"instance": 3})
    small, large = b.chain("small", ["f"], "a", "10M"), b.chain("large", ["f"], "b", "100M")
    planned, outcome = exact(network(links), *nodes, function, small, large)
    assert planned.nodes("small") == planned.nodes("large") == ["b-1"]
    assert outcome.bound.achieved == pytest.approx(3.4)


def test_capacity_that_adds_up_but_cannot_be_packed_is_found_out():
    """These rates sum to two instances exactly, but no part of them sums to one."""
    function = b.function("f", capacity="100M")
    planned, outcome = exact(network(), b.node("a-1"), function, *chains("45M", "45M", "37M", "37M", "36M"))
    assert planned.score().value == 3
    assert_proven(outcome)


def test_the_solver_packs_what_filling_one_instance_at_a_time_cannot():
    """Three instances suffice, but not if the first takes 60 + 25 + 15."""
    rates = [f"{rate}M" for rate in (60, 55, 50, 35, 25, 20, 20, 20, 15)]
    planned, outcome = exact(network(), b.node("a-1"), b.function("f", capacity="100M"), *chains(*rates))
    assert planned.score().value == 3
    assert_proven(outcome)


@pytest.mark.parametrize(("bound", "admitted"), [("2000us", 2), ("1999us", 1)])
def test_the_queue_is_exact_between_its_first_lines(bound, admitted):
    """Together the two leave 500M, where a packet of 1M bits waits for 2 ms."""
    sites = {"a": {"access": {"capacity": "1G", "packetSize": 125_000}}}
    waiting = chains("249999999", "250000001", maxLatency=bound)
    planned, outcome = exact(network(fields=sites), b.node("a-1"), b.function("f"), *waiting)
    assert len(planned.placed) == admitted
    assert_proven(outcome)


def test_chains_spread_over_queues_for_the_least_mean_latency():
    sites = {site: {"access": {"capacity": "1G", "packetSize": 125_000}} for site in "ab"}
    waiting = chains("101M", "203M", "307M", "409M", ingress=["a", "b"])
    manifests = network(fields=sites), b.node("a-1"), b.node("b-1"), b.function("f")
    _, outcome = exact(*manifests, *waiting, objective="Latency")
    assert outcome.bound.achieved == pytest.approx(1000 / (1000 - 510))
    assert_proven(outcome)


def test_one_bit_too_many_is_not_lost_in_the_solvers_tolerance():
    links = [b.link("a", "b", bandwidth="10G")]
    waiting = chains("5000000001", "5000000000", "4000000000")
    planned, outcome = exact(network(links), b.node("b-1"), b.function("f"), *waiting, objective="Throughput")
    assert planned.placed == {"c0", "c2"}
    assert outcome.bound.is_optimal or outcome.bound.limit >= outcome.bound.achieved == 9_000_000_001


def test_it_leaves_alone_what_another_network_has_on_a_node():
    other = b.network(sites={"a": {}}, name="other"), b.chain("first", ["f"], network="other")
    manifests = b.node("a-1", cpu=3), b.function("f", shared=False), *other, network()
    planned = Planned(*manifests, *chains("1M", "1M", "1M"))
    assert planned.placed == {"first", "c0", "c1"}
    assert_proven(planned.plan.cycles[1].outcome)


def test_identical_chains_take_no_more_variables_than_one():
    manifests = b.node("a-1", cpu=20), b.node("b-1", cpu=20), b.function("f", capacity="100M")
    planned, outcome = exact(network(b.line("a", "b"), maxVariables=10), *manifests, *chains(*["30M"] * 130))
    assert len(planned.placed) == 120
    assert_proven(outcome)


def mesh(**parameters):
    """Six chains from `a` to a node at `h`, in a full mesh of links that carry two each."""
    sites = "abcdefgh"
    links = [b.link(u, v, bandwidth="200M") for u in sites for v in sites if u < v]
    return network(links, **parameters), b.node("h-1"), b.function("f"), *chains(*(f"{90 + n}M" for n in range(6)))


def crowd(**parameters):
    """Twelve sites in a row with a node and a chain each. Greed starts an instance at every one."""
    sites = [f"s{index:02}" for index in range(12)]
    waiting = [b.chain(f"c-{site}", ["f"], site, "100M") for site in sites]
    return (
        network(b.line(*sites, cost=0.011), {sites[0]: {}}, **parameters),
        *(b.node(f"{site}-1") for site in sites),
        b.function("f", cost={"instance": 1}),
        *waiting,
    )


def test_a_mesh_within_the_size_is_solved_whole():
    planned, outcome = exact(*mesh())
    assert len(planned.placed) == 6
    assert_proven(outcome)


def test_past_its_size_it_takes_candidate_paths_and_says_so():
    planned, outcome = exact(*mesh(maxVariables=100, paths=2))
    assert len(planned.placed) == 6
    assert outcome.bound.describe() == "proven optimal, for the model restricted to 2 fastest paths between sites"


def test_further_past_it_takes_candidate_sites_and_says_so():
    _, outcome = exact(*crowd(maxVariables=100, paths=1, sites=3))
    assert outcome.bound.describe() == "proven optimal, for the model restricted to 3 candidate sites for each function"


def bins(**parameters):
    """In this order first fit takes eight nodes, and the best plan six."""
    sizes = [4] * 6 + [6] * 6
    waiting = [b.chain(f"c{index}", [f"f{size}"], rate=f"{index + 1}M") for index, size in enumerate(sizes)]
    functions = [b.function(f"f{size}", cores=size, shared=False) for size in (4, 6)]
    return network(**parameters), *(b.node(f"a-{n}", cpu=10) for n in range(9)), *functions, *waiting


def test_beyond_that_it_improves_blocks_of_chains_and_claims_no_bound():
    greedy, _ = exact(*bins(maxVariables=1), objective="Packing")
    planned, outcome = exact(*bins(maxVariables=70), objective="Packing")
    assert planned.score().beats(greedy.score())
    assert outcome.bound is None
    assert "over 70 variables (maxVariables)" in outcome.note
    assert "blocks of chains were solved in turn" in outcome.note


def test_it_declines_when_not_even_one_chain_is_within_the_size():
    planned, outcome = exact(*bins(maxVariables=1))
    assert len(planned.placed) == 12
    assert outcome.bound is None
    assert outcome.note.endswith("so the plan is the greedy one, and there is no bound")


@pytest.mark.parametrize("size", [70, 1000])
def test_the_same_seed_gives_the_same_plan(size):
    first, second = (exact(*bins(maxVariables=size), objective="Packing", seed=7)[0] for _ in range(2))
    assert first.plan.decisions == second.plan.decisions


def test_wherever_the_deadline_falls_the_plan_is_valid_and_the_claim_true():
    """The clock moves only when it is read, in steps so long that no solver runs out of real time."""
    given, stages = parse(mesh()), set()
    best = exact(*mesh())[1].bound.achieved
    for readings in (*range(1, 30, 3), 60, 1000):
        ticks = count(step=1000)
        deadline = Deadline(readings * 1000, ticks.__next__)
        plan = offline.plan(given, Overrides(time_limit=AMPLE), deadline=deadline)
        cycle, bound = plan.cycles[0], plan.cycles[0].outcome.bound
        assert cycle.placed + len(cycle.unreached) == 6
        assert bound or cycle.outcome.note
        assert not bound or bound.limit <= best * (1 + 1e-6) <= bound.achieved * (1 + 1e-6)
        stages.add("greedy" if cycle.unreached else "proven" if bound and bound.is_optimal else "between")
    assert stages == {"greedy", "between", "proven"}


def test_scip_takes_over_when_highs_fails(monkeypatch):
    solve = Program.solve
    monkeypatch.setattr(
        Program,
        "solve",
        lambda program, deadline, solver, **more: solve(
            program, Deadline(0) if solver == "highs" else deadline, solver, **more
        ),
    )
    planned, outcome = exact(*bins(), objective="Packing")
    assert planned.score().value == 6
    assert_proven(outcome)


def test_a_solution_that_the_ledger_refuses_proves_nothing(monkeypatch):
    read = Formulation.read

    def misread(model, counts):
        plan, refinements = read(model, counts)
        return {chain: placement._replace(routes=()) for chain, placement in plan.items()}, refinements

    monkeypatch.setattr(Formulation, "read", misread)
    links = [b.link("a", "b", bandwidth="100M")]
    planned, outcome = exact(network(links), b.node("b-1"), b.function("f"), *chains("60M", "50M", "50M"))
    assert planned.placed == {"c0"}
    assert (outcome.bound.measure, outcome.bound.achieved, outcome.bound.limit) == ("admitted", 1, 2)
