"""When a path counts as dead or alive, and which one then gets the packets."""

from dataclasses import replace

import pytest

from edgechain_forwarder.failover import Failover
from edgechain_forwarder.liveness import Health, Liveness
from edgechain_forwarder.table import Match, Peer, Pipe, Role, Section

UP, UNSURE, DAMPED, DOWN = Health


def after(rounds, liveness=None, patience=10):
    """Each `+` is a probe that is answered and each `-` one that is not, a tenth of a second apart."""
    liveness = liveness or Liveness()
    for number, outcome in enumerate(rounds):
        liveness.on_send(number / 10, 4, patience)
        if outcome == "+":
            liveness.on_answer(number / 10)
    liveness.on_send(len(rounds) / 10, 4, patience)
    return liveness.health(len(rounds) / 10)


@pytest.mark.parametrize(
    ("rounds", "health"),
    [
        ("++", UNSURE),
        ("+++", UP),
        ("+++-+-+-", UP),
        ("+++---", UNSURE),
        ("+++----", DOWN),
        ("+++---+---+---", UNSURE),
        ("-" * 9, UNSURE),
        ("-" * 10, DOWN),
        ("+++----+++", UP),
        ("+++----+++----" + "+" * 9, DAMPED),
        ("+++----+++----" + "+" * 11, UP),
        ("+++----" * 3 + "+" * 19, DAMPED),
        ("+++----" * 3 + "+" * 21, UP),
        ("+++----" * 3 + "+" * 610 + "----+++", UP),
        ("+++----" * 50 + "+" * 321, UP),
    ],
)
def test_health_follows_the_probes_and_a_path_that_flaps_is_damped(rounds, health):
    assert after(rounds) is health


def entry(path, **fields):
    return Pipe("default/c", Role.ENTRY, "zone", "router", f"out{path}", (Match(),), path=path, **fields)


FIRST, STANDBY = entry(0), entry(1, is_standby=True)


def used(failover, health, *pipes):
    section = Section(pipes=pipes or (FIRST, STANDBY))
    return [pipe.path for pipe in failover.paths("default/c", section, dict(enumerate(health)))]


@pytest.mark.parametrize(
    ("health", "path"),
    [
        ((UNSURE, UP), 0),
        ((DAMPED, UP), 0),
        ((DOWN, UP), 1),
        ((DOWN, UNSURE), 0),
        ((DOWN, DAMPED), 0),
        ((DOWN, DOWN), 0),
    ],
)
def test_only_a_dead_path_is_left_and_only_for_one_that_is_up(tmp_path, health, path):
    assert used(Failover(tmp_path), health) == [path]


def test_a_path_that_the_operator_has_closed_is_left_at_once_and_is_never_chosen(tmp_path):
    assert used(Failover(tmp_path), (UP, UP), replace(FIRST, is_closed=True), STANDBY) == [1]
    assert used(Failover(tmp_path), (DOWN, UP), FIRST, replace(STANDBY, is_closed=True)) == [0]


def test_a_switch_lasts_until_the_operator_names_another_path(tmp_path):
    failover, swapped = Failover(tmp_path), (replace(STANDBY, is_standby=False), replace(FIRST, is_standby=True))
    used(failover, (DOWN, UP))
    failover.save()

    restarted = Failover(tmp_path)
    assert (used(restarted, (UP, UP)), restarted.faults.failovers) == ([1], {"default/c": (1,)})
    assert (used(restarted, (UP, UP), *swapped), bool(restarted.faults)) == ([1], False)
    assert used(restarted, (UP, UP)) == [0]


def test_a_split_chain_leaves_out_its_dead_shares_unless_all_are_dead(tmp_path):
    shares = entry(0), entry(1, share=1), entry(2, share=2, is_closed=True)

    assert used(Failover(tmp_path), (UNSURE, UP, UP), *shares) == [0, 1]
    assert used(Failover(tmp_path), (DAMPED, UP, UP), *shares) == [1]
    assert used(Failover(tmp_path), (DOWN, DOWN, UP), *shares) == [0, 1]


@pytest.mark.parametrize(
    ("health", "address"),
    [((UNSURE, UP, UP), "x"), ((DOWN, UP, UP), "y"), ((DAMPED, UNSURE, UP), "z"), ((DOWN, DOWN, UNSURE), "x")],
)
def test_a_replica_stands_in_only_while_the_named_one_has_failed(tmp_path, health, address):
    failover = Failover(tmp_path)
    failover.observe("monitor", dict(zip("xyz", health, strict=True)))

    assert failover.peer(Peer("x", 7, alternates=("y", "z"))) == Peer(address, 7)
