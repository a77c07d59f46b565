import math

import numpy as np
import pytest

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.lp.program import Program
from edgechain.algorithms.papers.graph_matching.graphs import nearest, weigh
from edgechain.algorithms.papers.graph_matching.mapping import map_by_similarity
from edgechain.algorithms.papers.graph_matching.similarity import Graphs, similarity
from tests.support import builders as b
from tests.support.domains import outlook_of
from tests.support.planning import Planned


def plan(links, *manifests, **parameters):
    return Planned(b.network(links, placement={"algorithm": "graph-matching", "parameters": parameters}), *manifests)


def dedicated(**cores):
    return [b.function(name, amount, shared=False) for name, amount in cores.items()]


def match(nodes, functions):
    needs = np.tile(np.diag(functions)[:, None], len(nodes))
    flows = functions - np.diag(np.diag(functions))
    graphs = Graphs(nodes, needs, flows, np.ones(needs.shape, dtype=bool), np.zeros(needs.shape))
    return similarity(graphs, Deadline(math.inf))


def least_distance(nodes, functions):
    """Equation (17) as the paper has it, with n² rows."""
    n, program = len(nodes), Program()
    m = program.variables(n * n).reshape(n, n)
    rows = program.rows(n * n, lower=0, upper=0)
    program.terms(rows[:, None], m.ravel(), np.kron(np.eye(n), nodes) - np.kron(functions.T, np.eye(n)))
    for sign in (1, -1):
        program.terms(rows, program.variables(n * n, cost=1, upper=np.inf), sign)
    for lines in (m, m.T):
        program.terms(program.rows(n, lower=1, upper=1)[:, None], lines)
    return program.solve(Deadline(math.inf)).objective


def random_graph(random, size):
    upper = np.triu(random.uniform(0, 1, (size, size)) * (random.random((size, size)) < 0.4), 1)
    return upper + upper.T + np.diag(random.uniform(0, 1, size))


@pytest.mark.parametrize("seed", range(12))
def test_the_small_program_reaches_the_distance_of_the_papers_full_one(seed):
    random = np.random.default_rng(seed)
    nodes, functions = random_graph(random, 6), 2 * random_graph(random, 3)
    real = match(nodes, functions).T
    x, padded = np.column_stack([real, *[(1 - real.sum(axis=1)) / 3] * 3]), np.pad(functions, (0, 3))

    assert x.min() > -1e-9
    assert x.sum(axis=0) == pytest.approx(1)
    assert np.abs(nodes @ x - x @ padded).sum() == pytest.approx(least_distance(nodes, padded), abs=1e-6)


def test_a_graph_matches_a_shuffled_copy_of_itself():
    functions, order = random_graph(np.random.default_rng(1), 5), [3, 0, 4, 1, 2]

    assert match(functions[np.ix_(order, order)], functions) == pytest.approx(np.eye(5)[:, order], abs=1e-6)


@pytest.mark.parametrize(("need", "expected"), [(0.5, [0, 0, 1]), (0.7, [0, 1, 0])])
def test_a_lone_function_matches_the_best_tie_break_among_the_allowed_nodes_that_hold_it(need, expected):
    allowed, tie_break = np.array([[False, True, True]]), np.array([[0.0, 2, 1]])
    graphs = Graphs(np.diag([1, 1, 0.6]), np.full((1, 3), need), np.zeros((1, 1)), allowed, tie_break)

    assert similarity(graphs, Deadline(math.inf))[0] == pytest.approx(expected)


def test_vertices_weigh_free_cpu_and_edges_free_bandwidth():
    network = b.network([b.link("a", "b", bandwidth="1G"), b.link("b", "c", bandwidth="500M")])
    nodes = b.node("a-1", cpu=16), b.node("b-1", cpu=16), b.node("c-1", cpu=4), b.pod("other", "b-1", cpu=8)
    domains = outlook_of(network, *nodes, *dedicated(f=2, g=4), b.chain("new", "fg"))
    graphs = weigh(domains, np.arange(3), np.ones((2, 3), dtype=bool))

    assert graphs.nodes.tolist() == [[1, 1, 0], [1, 0.5, 0.5], [0, 0.5, 0.25]]
    assert graphs.needs.tolist() == [[0.125] * 3, [0.25] * 3]
    assert graphs.flows.tolist() == [[0, 0.1], [0.1, 0]]


def test_figure_4_a_function_whose_best_match_is_full_takes_its_next_best():
    """The paper gives the order of the similarities, and that n4 has 7 CPUs for functions of 5 and 6."""
    nodes = [b.node(f"n{index}-1", cpu=cpu) for index, cpu in enumerate([4, 8, 3, 7, 8], start=1)]
    network = b.network(b.line("n1", "n2", "n3", "n4", "n5"))
    domains = outlook_of(network, *nodes, *dedicated(a=3, b=4, c=5, d=6), b.chain("new", "abcd", "n1"))
    rows = [[0, 0.1, 0.8, 0.1, 0], [0.9, 0.1, 0, 0, 0], [0, 0.3, 0, 0.5, 0.2], [0.1, 0.1, 0.1, 0.4, 0.3]]

    assert [slot.host + 1 for slot in map_by_similarity(domains, np.array(rows)).slots] == [3, 1, 4, 5]


def test_functions_match_linked_nodes_though_a_lone_one_is_fuller_and_nearer():
    links = [*b.line("a", "x", "b"), b.link("b", "c")]
    nodes = b.node("a-1", cpu=8), b.pod("other", "a-1", cpu=4), b.node("b-1", cpu=4), b.node("c-1", cpu=4)
    manifests = *nodes, *dedicated(f=4, g=4), b.chain("new", "fg")

    assert sorted(plan(links, *manifests).nodes("new")) == ["b-1", "c-1"]
    assert Planned(b.network(links), *manifests).nodes("new")[0] == "a-1"


@pytest.mark.parametrize(("candidates", "node"), [(1, "a-1"), (2, "b-1")])
def test_the_fuller_node_wins_if_it_is_among_the_candidates(candidates, node):
    manifests = b.node("a-1"), b.node("b-1"), b.pod("other", "b-1", cpu=4), *dedicated(f=2), b.chain("new", "f")

    assert plan(b.line("a", "b"), *manifests, candidates=candidates).nodes("new") == [node]


def test_each_member_gets_candidates_of_its_own():
    assert nearest(np.array([[1, 2, 3, np.inf], [np.inf, np.inf, np.inf, 9]]), 3).tolist() == [0, 3, 1]


def test_a_node_that_the_chain_has_taken_attracts_its_next_functions():
    nodes = [b.node(f"{site}-1", cpu=16) for site in "abc"]

    assert len(set(plan(b.line(*"abc"), *nodes, *dedicated(f=2, g=4, h=8), b.chain("new", "fgh")).nodes("new"))) == 1


def test_the_papers_workload_uses_nine_tenths_of_the_nodes_that_it_touches():
    random, sites, cores = np.random.default_rng(0), [f"s{index}" for index in range(24)], [2, 4, 4, 8]
    functions = dict(zip("fghi", cores, strict=True))
    chains = [b.chain(f"c{n}", random.permutation(list(functions))[:3].tolist(), sites[n], "10M") for n in range(20)]
    nodes = [b.node(f"{site}-1", cpu=16) for site in sites]
    planned = plan(b.line(*sites, sites[0], bandwidth="1G"), *nodes, *dedicated(**functions), *chains)

    free = planned.ledger.nodes.free("cpu")
    assert len(planned.placed) == 20
    assert 1 - free[free < 16_000].mean() / 16_000 > 0.9


def test_a_chain_whose_last_function_fits_nowhere_leaves_nothing_booked():
    planned = plan(b.line("a", "b"), b.node("a-1", cpu=4), *dedicated(f=3, g=3), b.chain("new", "fg"))

    assert (planned.placed, planned.ledger.nodes.free("cpu").tolist()) == (set(), [4000])


def test_a_better_match_that_is_too_far_is_passed_over():
    manifests = b.node("a-1"), b.node("b-1"), b.pod("other", "b-1", cpu=6), *dedicated(f=2)

    assert plan(b.line("a", "b"), *manifests, b.chain("new", "f", maxLatency="500us")).nodes("new") == ["a-1"]
