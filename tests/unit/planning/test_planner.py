"""A planner that lives on, as the operator's does, while chains and pods come and go."""

from edgechain.api.chain import ServiceChain
from edgechain.inputs.manifests import parse
from edgechain.inputs.objects import read_pod, read_stored
from edgechain.planning.planner import Planner
from edgechain.planning.state.delta import Delta
from tests.support.builders import chain, function, line, network, node, pod

X, Y = ("default", "x"), ("default", "y")


def settled(*manifests):
    """With room for one instance, which serves one chain."""
    base = [network(line("a", "b", bandwidth="200M")), node("b-1", cpu=1), function("f", shared=False)]
    planner = Planner(parse([*base, *manifests]).snapshot)
    planner.run(one_by_one=True)
    planner.take_changed()
    return planner


def source(name, uid="", **spec):
    manifest = chain(name, ["f"], **spec)
    manifest["metadata"]["uid"] = uid
    return read_stored(ServiceChain, manifest)


def instance(planner, key):
    return planner.decisions[key].placement.functions[0].instance


def test_a_new_chain_is_pending_until_a_round_decides_it():
    planner = settled()
    planner.update(Delta(chains={X: source("x")}))
    assert planner.decisions[X].is_pending
    assert planner.has_work

    planner.run()
    assert planner.decisions[X].placement
    assert (planner.take_changed(), planner.take_changed(), planner.has_work) == ({X}, set(), False)


def test_a_refused_chain_is_tried_again_only_when_room_appears():
    planner = settled(chain("x", ["f"]), chain("y", ["f"]), chain("z", ["f"]))
    planner.update(Delta(chains={("default", "z"): None}))
    assert planner.run() == []

    planner.update(Delta(chains={X: None}))
    planner.run()
    assert planner.decisions[Y].placement
    assert planner.take_changed() == {X, Y, ("default", "z")}


def test_an_edit_that_fits_keeps_the_instance():
    planner = settled(chain("x", ["f"]))
    before = instance(planner, X)
    planner.update(Delta(chains={X: source("x", rate="200M")}))

    assert (instance(planner, X), planner.decisions[X].placement.rate) == (before, 200_000_000)


def test_an_edit_that_does_not_fit_keeps_running_until_it_is_undone():
    planner = settled(chain("x", ["f"]), chain("y", ["f"]))
    before = planner.decisions[X]

    planner.update(Delta(chains={X: source("x", rate="300M")}))
    planner.run()
    assert planner.decisions[X].previous == before.placement
    assert planner.decisions[X].refusal.reason == "InsufficientBandwidth"
    assert planner.decisions[Y].refusal

    planner.update(Delta(chains={X: source("x")}))
    assert planner.decisions[X] == before


def test_a_chain_whose_spec_turns_invalid_keeps_its_room_until_it_is_removed():
    planner = settled(chain("x", ["f"]), chain("y", ["f"]))
    planner.update(Delta(chains={X: source("x", rate="50m")}))
    planner.run()
    assert planner.decisions[X].refusal.reason == "InvalidSpec"
    assert planner.decisions[Y].refusal

    planner.update(Delta(chains={X: None}))
    planner.run()
    assert planner.decisions[Y].placement


def test_a_chain_that_is_made_again_under_its_name_starts_afresh():
    planner = settled(chain("x", ["f"]))
    before = instance(planner, X)
    planner.update(Delta(chains={X: source("x", uid="another")}))
    planner.run()

    assert instance(planner, X) != before


def test_a_pod_that_leaves_makes_room():
    planner = settled(pod("p", "b-1"), chain("x", ["f"]))
    planner.update(Delta(pods={"b-1": [read_pod(pod("p", "b-1"))]}))
    assert not planner.has_work

    planner.update(Delta(pods={"b-1": []}))
    planner.run()
    assert planner.decisions[X].placement


def test_the_room_of_a_removed_chain_is_free_only_once_its_pod_has_gone():
    planner = settled(chain("x", ["f"]), chain("y", ["f"]))
    planner.update(
        Delta(pods={"b-1": [read_pod(pod("p", "b-1", labels={"edgechain.dev/instance": instance(planner, X)}))]})
    )
    assert planner.decisions[X].placement

    planner.update(Delta(chains={X: None}))
    planner.run()
    assert planner.decisions[Y].refusal.reason == "InsufficientCompute"

    planner.update(Delta(pods={"b-1": []}))
    planner.run()
    assert planner.decisions[Y].placement


def test_a_pod_that_takes_booked_room_makes_the_placement_invalid():
    planner = settled(chain("x", ["f"]))
    planner.update(Delta(pods={"b-1": [read_pod(pod("free", "b-1", 0))]}))
    assert planner.decisions[X].placement

    planner.update(Delta(pods={"b-1": [read_pod(pod("p", "b-1", "1m"))]}))
    assert planner.decisions[X].invalid_reason.message == "the node b-1 has too little cpu for f"
