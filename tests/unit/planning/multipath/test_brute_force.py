"""On small networks, a chain gets a standby exactly when trying every pair of placements finds one."""

import random
from itertools import combinations

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import builders as b
from tests.support.brute_force import World
from tests.support.brute_force_pairs import has_pair
from tests.support.planning import Planned
from tests.support.strategies import single_chains

SEEDS = 2 * settings().max_examples


def assert_agrees(manifests, name):
    """Returns whether there is a pair."""
    world, decision = World.of(manifests), Planned(*manifests)[name]
    (chain,) = world.waiting
    expected = has_pair(world, chain)
    assert decision.placements.is_protected == expected, decision
    assert bool(decision.placement) == (expected or (not chain.standby.required and any(world.placements(chain))))
    return expected


@given(single_chains(), st.sampled_from(["Node", "Site"]), st.booleans())
def test_a_pair_is_found_under_every_rule_whenever_there_is_one(manifests, scope, required):
    *others, waiting = manifests
    protected = waiting | {"spec": waiting["spec"] | {"standby": {"scope": scope, "required": required}}}
    assert_agrees([*others, protected], "waiting-0")


def sparse_problem(seed, scope):
    """A network with few ways round and few nodes, where the best path often leaves no second one."""
    chance, sites = random.Random(seed), list("abcdef")
    ends = chance.sample(list(combinations(sites, 2)), chance.randint(7, 9))
    links = [b.link(*pair, f"{chance.choice([1, 1, 2, 4])}ms", cost=chance.choice([0, 0.01, 0.1])) for pair in ends]
    nodes = [b.node(f"{chance.choice(sites[1:])}-{n}", cpu=chance.choice([1, 2, 2])) for n in range(4)]
    spec = {"egress": chance.choice(["f", "f", "f", None]), "maxLatency": chance.choice([None, "6ms", "9ms"])}
    standby = {"scope": scope, "required": chance.random() < 0.5}
    chain = b.chain("c", ["f", "g"], standby=standby, **{field: value for field, value in spec.items() if value})
    return [b.network(links, {site: {} for site in sites}), *nodes, b.function("f"), b.function("g"), chain]


@pytest.mark.parametrize("scope", ["Node", "Site"])
def test_a_pair_is_found_where_the_best_path_leaves_no_second(scope):
    pairs = traps = 0
    for seed in range(SEEDS):
        *others, chain = manifests = sparse_problem(seed, scope)
        if assert_agrees(manifests, "c"):
            plain = {field: value for field, value in chain["spec"].items() if field != "standby"}
            best, active = (Planned(*others, one)["c"].placement for one in (chain | {"spec": plain}, chain))
            pairs, traps = pairs + 1, traps + (not best.same_path(active))
    assert 0 < traps < pairs < SEEDS
