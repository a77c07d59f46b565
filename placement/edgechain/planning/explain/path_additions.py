"""The nodes and links that would give a chain its standbys or its further paths. The caller has yet to check them.

The paths are found with every node and link up and a spare node at each site. Each of those that they use is then
taken away again if the paths can do without it, and a new node gets no more instances than it must.
"""

from collections import Counter
from collections.abc import Callable, Collection, Mapping
from dataclasses import replace

from edgechain.algorithms.interface import Deadline
from edgechain.api.network import EdgeNetwork
from edgechain.model.cluster.snapshot import Snapshot
from edgechain.model.problem.chain import Chain
from edgechain.planning.explain import candidate_capacity
from edgechain.planning.explain.edits import Edit, applied
from edgechain.planning.explain.fit import Fit, find_fit
from edgechain.planning.planner import Planner

_PLENTY = 2**50
_SEARCHES_AHEAD = 4


def path_additions(
    snapshot: Snapshot, chain: Chain, planner_of: Callable[[Snapshot], Planner], deadline: Deadline, *, protected: bool
) -> list[Edit]:
    """Empty if no node or link would do."""
    declared = snapshot.networks[chain.network.name]
    assert isinstance(declared, EdgeNetwork)
    variants = [option.variant for option in chain.options]
    room = {resource: _PLENTY for variant in variants for resource in variant.requests(chain.rate)}
    new = candidate_capacity.hypothetical_nodes(declared, variants, snapshot.nodes)
    mending: dict[str | frozenset[str], list[Edit]] = {
        name: edits for name, node in snapshot.nodes.items() if (edits := candidate_capacity.reopening(node))
    }
    for index, edit in candidate_capacity.links_that_are_down(declared).items():
        mending[frozenset((declared.spec.links[index].from_, declared.spec.links[index].to))] = [edit]

    def fit_with(parts: Collection[str | frozenset[str]], pods: Mapping[str, int]) -> tuple[Fit, Planner] | None:
        world = applied(snapshot, (edit for part in parts for edit in mending.get(part, ())))
        added = {name: replace(new[name], allocatable=room | {"pods": pods[name]}) for name in new if name in parts}
        planner = planner_of(replace(world, nodes=world.nodes | added))
        planner.ledger.take_out(chain.key)
        there, turn = planner.resolver.resolve(planner.sources[chain.key]), deadline.share(_SEARCHES_AHEAD)
        found = find_fit(planner.ledger, there, turn, protected=protected) if isinstance(there, Chain) else None
        return (found, planner) if found else None

    pods = dict.fromkeys(new, _PLENTY)
    if not (best := (mending and fit_with(list(mending), pods)) or fit_with([*mending, *new], pods)):
        return []
    needed = [part for part in (*new, *mending) if part in _used(best[0])]
    for part in tuple(needed):
        if not deadline.passed and (other := fit_with(rest := [one for one in needed if one != part], pods)):
            best, needed = other, rest
    for name in (name for name in new if name in needed):
        while (most := _room(name, *best)["pods"] - 1) > 0 and (other := fit_with(needed, pods | {name: most})):
            best, pods[name] = other, most
    edits = [edit for part in needed for edit in mending.get(part, ())]
    return edits + [_new_node(name, declared, *best) for name in new if name in needed and name in _used(best[0])]


def _used(found: Fit) -> set[str | frozenset[str]]:
    """The names of its nodes, and the two sites of each of its links."""
    network = found.chain.network
    arcs = (arc for path in found.paths for route in path.routes for arc in network.graph.arcs(route))
    return {*(slot.node for slot in found.slots), *(frozenset(network.names(network.graph.ends[arc])) for arc in arcs)}


def _room(node: str, found: Fit, planner: Planner) -> Counter[str]:
    """What the chain's instances take of a new node, and a gateway if that gets one."""
    assert found.footprint
    requests = zip(found.footprint.slots, found.footprint.requests, strict=True)
    instances, room = {slot: own for slot, own in requests if slot.node == node}, Counter[str]()
    for taken in (*instances.values(), *(gateway.requests for gateway in planner.gateways.on(node))):
        room.update(taken)
    return room


def _new_node(name: str, declared: EdgeNetwork, found: Fit, planner: Planner) -> Edit:
    slots = [slot for slot in found.slots if slot.node == name]
    variants = [slot.variant for slot in slots]
    return candidate_capacity.new_node(name, declared, slots[0].site, variants, _room(name, found, planner))
