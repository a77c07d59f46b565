"""What holds for any batch with protected and split chains. Every plan has passed the verifier."""

from hypothesis import given, settings
from hypothesis import strategies as st

from edgechain.algorithms.registry import NAMES
from tests.support.planning import Planned
from tests.support.strategies import multipath_problems

FEW = settings(max_examples=settings().max_examples // 5)


@FEW
@given(multipath_problems(running=(0, 0), waiting=(2, 3)), st.sampled_from(NAMES))
def test_under_every_algorithm_a_chain_has_the_standby_that_it_requires_or_is_told_why_not(manifests, algorithm):
    planned = Planned(*manifests, algorithm=algorithm)
    for key, decision in planned.plan.decisions.items():
        standby = planned.plan.planner.sources[key].spec.standby
        assert bool(decision.placement) != bool(decision.refusal)
        assert not decision.placements.previous
        if decision.placement and standby:
            assert decision.placements.is_protected or (decision.standby_refusal and not standby.required)


@FEW
@given(multipath_problems(running=(0, 0), waiting=(2, 4)))
def test_optional_standbys_change_no_admission_of_their_round(manifests):
    def is_optional(manifest):
        return "required" not in manifest.get("spec", {}).get("standby", {"required": True})

    plain = [one | {"spec": one["spec"] | {"standby": None}} if is_optional(one) else one for one in manifests]
    assert Planned(*manifests, algorithm="heu").placed == Planned(*plain, algorithm="heu").placed
