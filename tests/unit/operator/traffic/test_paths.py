"""The tables of chains with several paths, and of gateways with several replicas."""

import asyncio

import pytest

from edgechain_forwarder.table import FORMAT, Role
from tests.support.steered_cache import SYSTEM, SteeredCache, placed

FIRST, STANDBY = placed("abd", "f@b-1"), placed("acd", "f@c-1", path_id=1)
DELETED = {"deletionTimestamp": "2026-01-02T00:00:00Z"}


class World(SteeredCache):
    """Each pod's address is its name."""

    def __init__(self, *nodes):
        super().__init__()
        self.versions, self.formats = {}, {}
        for node, instance in self.set_network(nodes or ("a-1", "b-1", "c-1", "d-1")).items():
            self.set_pod(instance, node, instance, is_gateway=True)

    def run(self, *records):
        for function in (function for record in records for function in record["functions"]):
            self.set_pod(function["instance"], function["node"], function["instance"])

    def table(self, pod):
        """Once every pod has confirmed all that it is sent."""
        for _ in range(4):
            for _, name in self.cache.pods.items:
                self.versions[name], _ = self.update_for(
                    name, self.versions.get(name, ""), self.formats.get(name, FORMAT)
                )
        return self.update_for(pod, "", self.formats.get(pod, FORMAT))[1]

    def choices(self):
        return [(p.path, "closed" if p.is_closed else "open") for p in self.table("a").sections()["default/c"].entries]

    def pipes(self, pod, role):
        return [pipe for pipe in self.table(pod).pipes if pipe.role is role]

    def peers(self, pod, side):
        section = self.table(pod).sections()["default/c"]
        return [(peer.address, *peer.alternates) for peer in section.port(getattr(section.pipes[0], side)).send]

    def lose(self, *pods):
        async def with_timers():
            self.switchover.election.set_lost(pods)

        asyncio.run(with_timers())


def test_a_standby_is_offered_only_once_the_active_path_has_started():
    world = World()
    world.set_chain(FIRST, standbys=[STANDBY])
    world.run(STANDBY)
    assert world.choices() == [(0, "closed")]

    world.run(FIRST)
    assert world.choices() == [(0, "open"), (1, "open")]
    world.set_pod("f-b-1", "b-1", "f-b-1", ready=False)
    assert world.choices() == [(0, "closed"), (1, "open")]


def test_a_swap_of_roles_changes_no_tunnel():
    world = World()
    world.run(FIRST, STANDBY)
    world.set_chain(FIRST, standbys=[STANDBY])
    before = {pod: set(world.table(pod).ports) for _, pod in world.cache.pods.items}

    world.set_chain(STANDBY, standbys=[FIRST])
    assert {pod: set(world.table(pod).ports) for _, pod in world.cache.pods.items} == before
    assert [(pipe.path, pipe.is_standby) for pipe in world.pipes("a", Role.ENTRY)] == [(1, False), (0, True)]


def test_a_standby_that_lacks_a_new_function_is_not_offered():
    world, longer = World(), placed("abd", "f@b-1", "g@b-1")
    world.run(longer, STANDBY)
    world.set_chain(longer, standbys=[STANDBY])

    assert world.choices() == [(0, "open")]


def test_a_new_leader_makes_the_same_tables():
    world = World("a-1", "a-2", "b-1", "c-1", "d-1", "d-2")
    world.run(FIRST, STANDBY)
    world.set_chain(FIRST, standbys=[STANDBY], conditions=[{"type": "Ready", "status": "True"}])
    world.table("a")

    world.switchover.stop()
    world.monitors.clear()
    world.switchover.start()
    assert {pod: world.update_for(pod, "", FORMAT)[0] for pod in world.versions} == world.versions


@pytest.mark.parametrize("old", ["a", "d"])
def test_an_old_forwarder_at_either_end_gets_one_path_and_no_monitor(old):
    world = World()
    world.formats[old] = 2
    world.run(FIRST, STANDBY)
    world.set_chain(FIRST, standbys=[STANDBY])

    assert (world.choices(), world.pipes(old, Role.MONITOR)) == ([(0, "open")], [])
    assert f"the forwarder of {old} is too old" in world.switchover.too_old_for_paths(("default", "c")).message


@pytest.mark.parametrize(
    ("nodes", "standby", "relayed"),
    [
        (["b-1"], "f@d-1", [0]),
        (["b-1"], "f@b-1", []),
        (["b-1", "b-2"], "f@d-1", [0, 1]),
    ],
)
def test_a_path_and_its_standby_share_no_lone_relay(nodes, standby, relayed):
    world, records = World("a-1", *nodes, "d-1"), (placed("abd", "f@a-1"), placed("abd", standby, path_id=1))
    world.run(*records)
    world.set_chain(records[0], standbys=records[1:])

    assert [pipe.path for pipe in world.pipes("b", Role.RELAY)] == relayed


def test_a_lost_relay_is_left_to_the_underlay_until_it_answers():
    world, record = World(), placed("abd", "f@a-1")
    world.run(record)
    world.set_chain(record)

    for lost, peer in (((), "b"), (["b"], "d"), ((), "b")):
        world.lose(*lost)
        assert world.peers("f-a-1", "downstream") == [(peer,)]


def test_the_active_pod_stays_so_until_it_is_lost_or_deleted():
    world = World("a-1", "a-2", "b-1", "d-1")
    world.run(FIRST)
    world.set_chain(FIRST)
    assert world.peers("f-b-1", "upstream") == [("a", "a-replica")]
    assert [world.table(pod).is_passive for pod in ("a", "a-replica")] == [False, True]

    world.lose("a", "a-replica")
    assert world.peers("f-b-1", "upstream") == [("a", "a-replica")]
    world.lose("a")
    world.lose()
    assert world.peers("f-b-1", "upstream") == [("a",), ("a-replica", "a")]  # routers may still send to either

    world.set_pod("a-replica", "a-2", "a-replica", is_gateway=True, **DELETED)
    assert world.switchover.endpoints.pod((SYSTEM, "a")).uid == "a"


def test_a_lone_gateway_that_is_deleted_serves_until_its_successor_is_ready():
    world = World()
    world.run(FIRST)
    world.set_chain(FIRST)

    world.set_pod("a", "a-1", "a", is_gateway=True, **DELETED)
    world.set_pod("a", "a-1", "next", is_gateway=True, name="next", ready=False)
    assert (world.choices(), world.table("a").is_passive) == ([(0, "open")], False)
    world.set_pod("a", "a-1", "next", is_gateway=True, name="next")
    assert (world.peers("f-b-1", "upstream"), world.table("a").is_passive) == ([("a",), ("next",)], True)


def test_a_chain_stays_programmed_while_one_replica_hands_over_to_another():
    world = World("a-1", "a-2", "b-1", "d-1")
    world.run(FIRST)
    world.set_chain(FIRST)
    world.table("a")

    world.set_pod("a", "a-1", "a", is_gateway=True, **DELETED)
    chain = world.cache.chains.items["default", "c"]
    assert world.switchover.obstacle(chain.metadata, chain.status.placement) is None
    world.set_pod("f-b-1", "b-1", "elsewhere")
    assert "has not confirmed" in world.switchover.obstacle(chain.metadata, chain.status.placement).message
