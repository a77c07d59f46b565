"""`exact` against brute force, and the other algorithms against `exact`, on small random problems."""

from collections import Counter
from dataclasses import replace

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from edgechain.algorithms.exact.packing import first_fit_count, pack
from edgechain.algorithms.lp.program import Program
from edgechain.algorithms.registry import NAMES
from edgechain.api.network import ObjectiveName
from tests.support.brute_force import World
from tests.support.planning import Planned
from tests.support.strategies import objectives, problems, tiny_batches


def examples(count):
    """So many for every 60 that the profile draws."""
    return settings(max_examples=count * settings().max_examples // 60)


def exact(manifests, objective):
    planned = Planned(*manifests, algorithm="exact", objective=objective, time_limit=1e7)
    return planned.score(), planned.plan.cycles[0].outcome.bound


def assert_proven_best(manifests, objective):
    (score, bound), best = exact(manifests, objective), World.of(manifests).best_score(objective)
    assert (score.admitted, score.preferred) == (best.admitted, best.preferred)
    assert score.value == pytest.approx(best.value, rel=1e-6)
    assert (bound.is_optimal, bound.restriction, bound.achieved) == (True, "", score.value)


@pytest.mark.parametrize("objective", ObjectiveName)
@examples(20)
@given(tiny_batches())
def test_it_equals_brute_force(objective, manifests):
    assert_proven_best(manifests, objective)


@examples(30)
@given(problems(sites=(2, 3), nodes=(2, 2), length=(1, 2), running=(0, 1), waiting=(1, 1)), objectives, st.booleans())
def test_identical_chains_equal_brute_force(manifests, objective, unbounded):
    """Without a latency bound they are counted in one flow, and with one their symmetry is broken."""
    original = manifests[-1]
    spec = {field: value for field, value in original["spec"].items() if not (unbounded and field == "maxLatency")}
    copies = [original | {"metadata": {"name": f"copy-{index}"}, "spec": spec} for index in range(3)]
    assert_proven_best([*manifests[:-1], *copies], objective)


@examples(40)
@given(tiny_batches(), objectives)
def test_the_bound_holds_when_the_solver_is_cut_short(manifests, objective):
    solve = Program.solve

    def root_only(program, *arguments, **options):
        return replace(solve(program, *arguments, relax=True, **options), values=None, is_optimal=False)

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Program, "solve", root_only)
        patch.setattr("edgechain.algorithms.exact.proof._SOLVERS", ("highs",))
        score, bound = exact(manifests, objective)
    world = World.of(manifests)
    best, before = world.best_score(objective), world.score(objective)
    if bound.measure == "admitted":
        levels = sorted({chain.priority for chain in world.waiting}, reverse=True)
        gains = [[plan.admitted.get(p, 0) - before.admitted.get(p, 0) for p in levels] for plan in (score, best)]
        # The bound is for one priority, and says that the plan is best for all above it.
        assert any(
            gains[0][:at] == gains[1][:at] and bound.achieved == gains[0][at] <= gains[1][at] <= bound.limit
            for at in range(len(levels))
        )
    elif bound.measure == "preferred":
        assert score.admitted == best.admitted
        assert bound.achieved == score.preferred - before.preferred <= best.preferred - before.preferred <= bound.limit
    else:
        assert (score.admitted, score.preferred) == (best.admitted, best.preferred)
        assert bound.limit <= best.value * (1 + 2e-6)


@examples(15)
@given(problems(waiting=(3, 5)), objectives)
def test_no_algorithm_beats_a_proven_optimum(manifests, objective):
    score, bound = exact(manifests, objective)
    assert bound.is_optimal
    for algorithm in sorted(set(NAMES) - {"exact"}):
        other = Planned(*manifests, algorithm=algorithm, objective=objective).score()
        assert not other.beats(replace(score, value=score.value * (1 - 1e-6))), algorithm


@examples(20)
@given(problems(sites=(4, 6), nodes=(4, 6), waiting=(2, 4)), objectives, st.sampled_from([15, 40, 100]))
def test_a_smaller_model_is_never_worse_than_greed_nor_claims_too_much(manifests, objective, size):
    def within(variables):
        parameters = {"maxVariables": variables, "paths": 1, "sites": 2}
        placement = manifests[0]["spec"]["placement"] | {"algorithm": "exact", "parameters": parameters}
        network = manifests[0] | {"spec": manifests[0]["spec"] | {"placement": placement}}
        return exact([network, *manifests[1:]], objective)

    score, bound = within(size)
    assert not within(1)[0].beats(score)
    if bound and bound.is_optimal and not bound.restriction:
        assert not exact(manifests, objective)[0].beats(replace(score, value=score.value * (1 - 1e-6)))


@examples(100)
@given(
    st.lists(st.integers(1, 10), max_size=20).map(Counter),
    st.lists(st.tuples(st.integers(1, 12), st.integers(1, 4)), max_size=3),
    st.tuples(st.integers(10, 20), st.integers(2, 6)),
)
def test_packing_places_every_use_within_the_limits(rates, running, new):
    contents = pack(rates, running, new)
    assert sum(contents, Counter()) == rates
    for held, (room, flows) in zip(contents, running + [new] * len(contents), strict=False):
        assert sum(held.elements()) <= room
        assert held.total() <= flows
    assert first_fit_count(rates, *new) >= max(sum(rates.elements()) / new[0], rates.total() / new[1])
