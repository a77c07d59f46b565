"""The generators keep to the papers' stated settings."""

import json
from functools import partial

import pytest

from edgechain.bench.scenarios import chain_reuse, churn, delay_aware_routing, gpu_affinity, graph_matching
from edgechain.bench.scenarios import load_factor_sharing as sharing
from edgechain.bench.trial import Trial, algorithm
from edgechain.inputs.manifests import parse
from edgechain.inputs.topology import read_topology

ABILENE = read_topology("sndlib/abilene")
GENERATORS = [
    gpu_affinity.generate,
    graph_matching.generate,
    sharing.generate,
    *(partial(module.generate, graph=ABILENE) for module in (chain_reuse, churn, delay_aware_routing)),
]


def trial_of(manifests):
    return Trial(parse(manifests).snapshot)


@pytest.mark.parametrize("generate", GENERATORS)
def test_a_seed_gives_plain_manifests_of_chains_that_resolve(generate):
    manifests = generate(20, 1)
    assert json.loads(json.dumps(manifests)) == generate(20, 1) != generate(20, 2)
    trial = trial_of(manifests)
    assert len(trial.chains) == sum(one["kind"] == "ServiceChain" and "status" not in one for one in manifests) > 0


def test_delta_is_the_total_rate_over_the_smallest_cloudlet():
    trial = trial_of(gpu_affinity.generate(50, 0, cloudlet_share=0.2, delta=4))
    least = trial.network.hosts.allocatable("cpu").min()
    assert 0 <= sum(chain.mbps for chain in trial.chains) - 4 * least < 200
    assert (len(trial.network.hosts), set(trial.network.table_size)) == (10, {20})


def test_partial_order_has_the_same_functions_in_four_segments():
    total, in_part = (trial_of(delay_aware_routing.generate(30, 0, ABILENE, partial=p)).chains for p in (False, True))
    for series, staged in zip(total, in_part, strict=True):
        assert [member.name for member in series.members] == [member.name for member in staged.members]
        assert series.shape.is_series
        assert len(staged.shape.stages) == 4
        assert max(map(len, staged.shape.stages)) <= 3


def test_reusable_instances_run_from_the_start_and_leave_the_stated_room():
    trial = trial_of(chain_reuse.generate(1, 0, ABILENE))
    assert 0 < trial.ledger.load(trial.network).instances.max() <= 8
    assert 0 <= trial.ledger.nodes.free("cpu").min() <= trial.ledger.nodes.free("cpu").max() <= 200_000


def test_the_packing_network_has_the_papers_size():
    spec = trial_of(graph_matching.generate(40, 0)).network.spec
    assert (len(spec.sites), len(spec.links)) == (40, 70)


def test_every_arriving_chain_would_fit_on_the_empty_cluster():
    trial = trial_of(churn.generate(30, 0, ABILENE))
    for chain in trial.chains:
        trial.play(algorithm("auto"), [chain])
        assert list(trial.ledger.bookings) == [chain.key]
        trial.release(chain.key)
