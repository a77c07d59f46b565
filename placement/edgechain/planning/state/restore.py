"""Books recorded placements again, and holds those that are no longer valid.

A placement is judged against the other valid placements and other people's pods, and against nothing that is itself on
its way out. The outcome depends on the records alone, so a restart arrives at the same state as a recheck does.
"""

from collections.abc import Hashable, Iterator, Mapping
from dataclasses import replace

from edgechain.api.conditions import Refusal
from edgechain.api.fields import Key
from edgechain.api.placement import PlacementRecord, Placements
from edgechain.model.arrays import UNLIMITED
from edgechain.model.constraints.base import Violation
from edgechain.model.ledger import records
from edgechain.model.usage.footprint import Footprint
from edgechain.planning.errors import attribute_errors_to
from edgechain.planning.state.cluster_state import ClusterState
from edgechain.planning.state.decision import Decision
from edgechain.planning.state.incumbents import new_template
from edgechain.planning.state.sharing import sharing_groups


def restore(state: ClusterState, earlier: Mapping[Key, Decision]) -> set[Key]:
    """Decide these chains from what they had, and return any others whose placements have changed with them.

    They must be resolved, and none of them may be in the ledger.
    """
    _restore(state, earlier)
    invalid = [key for key in earlier if key in state.waiting and key in state.ledger.holds]
    if not (neighbours := _held_neighbours(state, invalid) - earlier.keys()):
        return set()
    # Those holds may be all that stands in the way, so judge everything again together.
    others, unchanged = {key: state.decisions[key] for key in neighbours}, neighbours - state.changed
    nodes = set[str]().union(*map(state.take_out, (*earlier, *others)))
    _restore(state, {**earlier, **others})
    state.pod_usage.count(nodes)
    affected = {key for key, was in others.items() if state.decisions[key].placements != was.placements}
    for key in neighbours - affected:
        state.decide(key, replace(state.decisions[key], refusal=others[key].refusal))
    state.changed -= {key for key in unchanged if state.decisions[key] == others[key]}
    return affected


def _restore(state: ClusterState, earlier: Mapping[Key, Decision]) -> None:
    nodes = {function.node for was in earlier.values() for function in was.placements.functions}
    state.pod_usage.count_without_excess(nodes)
    ranks = {key: _rank(state, key, was, record) for key, was in earlier.items() if (record := was.running)}
    order = sorted(ranks, key=ranks.__getitem__)
    grown = {key: record for key in order if ranks[key][0] and (record := earlier[key].running)}
    _rebook(state, {key: earlier[key] for key in order if key not in grown})
    # A chain that has grown must not take the room of any other, valid or not, so it comes when all are counted.
    for key, record in grown.items():
        state.hold(key, record)
    for group in sharing_groups(
        grown, lambda key: ((key[0], orphan.name) for orphan in state.ledger.holds[key].orphans)
    ):
        for key in group:  # chains that share an orphan get it back together
            state.ledger.take_out(key)
        _rebook(state, {key: earlier[key] for key in group})
    for key, was in earlier.items():
        if key not in ranks:
            state.decide(key, Decision(refusal=_unresolved(state, key), preempted_by=was.preempted_by))
    state.pod_usage.count(nodes)


def _rank(state: ClusterState, key: Key, was: Decision, record: PlacementRecord) -> tuple[int, ...]:
    """Who keeps room that has shrunk: the unchanged, the placed, those with pods there, the higher, the earlier."""
    chain = state.resolved[key]
    if isinstance(chain, Refusal):
        return False, True, True, True, 0, state.arrival[key]
    grown = chain.rate > (record.rate or chain.rate)
    running = [state.pod_usage.is_running(key[0], function) for function in record.functions]
    return grown, not was.placement, not all(running), not any(running), -chain.priority, state.arrival[key]


def _rebook(state: ClusterState, earlier: Mapping[Key, Decision]) -> None:
    violations = {key: _book(state, key, was.running) for key, was in earlier.items() if was.running}
    decisions = {}
    for key, was in earlier.items():
        assert was.running
        if violation := violations[key]:
            # Of a move that has not ended, the placement that was being left is the one that carries the traffic.
            held = Placements.of(previous=was.previous or was.placement)
            decisions[key] = Decision(held, _unresolved(state, key), violation)
        else:
            decisions[key] = Decision(
                Placements.of(_rewritten(state, key, was.running), was.placement and was.previous)
            )
        if previous := decisions[key].previous:
            state.hold(key, previous)
    for key, decision in decisions.items():
        state.decide(key, decision)


def _unresolved(state: ClusterState, key: Key) -> Refusal | None:
    chain = state.resolved[key]
    return chain if isinstance(chain, Refusal) else None


def _book(state: ClusterState, key: Key, record: PlacementRecord) -> Violation | None:
    chain = state.resolved[key]
    if isinstance(chain, Refusal):
        return Violation("its spec cannot be resolved")
    if failure := state.incumbents.failure(key[0], record):
        return failure
    with attribute_errors_to(state.sources[key].metadata):
        chain = state.incumbents.of(chain, record)
        if outdated := [function for function in record.functions if function.instance in chain.retiring]:
            return new_template(outdated[0].function or outdated[0].name)
        return records.restore(state.ledger, state.origins, chain, record)


def _rewritten(state: ClusterState, key: Key, old: PlacementRecord) -> PlacementRecord:
    """The record of a restored booking. A queue that has drifted is no reason to write a new one."""
    new, booking = state.record(key, old.algorithm, old=old), state.ledger.bookings[key]
    if old.moved_because:
        new = new.model_copy(update={"moved_because": old.moved_because, "move_reason": old.move_reason})
    drifts = old.latency and booking.placement.ingress in booking.chain.network.queues
    return old if drifts and new.model_copy(update={"latency": old.latency}) == old else new


def _held_neighbours(state: ClusterState, keys: list[Key]) -> set[Key]:
    """The chains with a hold that competes with one of these for anything, directly or through other such chains."""
    if not keys:
        return set()
    ledger, wanted = state.ledger, set(keys)
    groups = sharing_groups(
        ledger.holds, lambda key: (r for footprint in ledger.footprints(key) for r in _shared(key, footprint))
    )
    return {key for group in groups if not wanted.isdisjoint(group) for key in group}


def _shared(key: Key, footprint: Footprint) -> Iterator[Hashable]:
    """What a footprint takes of the things that can run out."""
    yield from (("host", host) for host in footprint.hosts)
    yield from (("chain", key[0], name) for name in (key[1], *getattr(footprint.anti_affinity, "chains", ())))
    if network := footprint.network:
        yield from (("arc", network, arc) for arc in footprint.arcs if network.bandwidth[arc] < UNLIMITED)
        yield from (("table", network, site) for site in footprint.sites if network.table_size[site] < UNLIMITED)
        if footprint.ingress in network.queues:
            yield "queue", network, footprint.ingress
