"""The least changes that would admit a waiting chain, or protect one that lacks a standby.

The search proposes them, and only a whole plan confirms one.
"""

from collections.abc import Iterator, Sequence
from functools import partial
from typing import Literal

from edgechain.algorithms.interface import Deadline
from edgechain.api.chain import ServiceChain
from edgechain.api.fields import Key
from edgechain.api.network import EdgeNetwork
from edgechain.api.placement import ChainPath
from edgechain.api.units import parse_duration
from edgechain.inputs.manifests import Input
from edgechain.model.problem.chain import Chain
from edgechain.planning.explain.edits import Edit, applied, network_edit
from edgechain.planning.explain.path_additions import path_additions
from edgechain.planning.explain.platform_remedies import additions
from edgechain.planning.explain.report import Remedy
from edgechain.planning.explain.spec_relaxations import SpecRelaxer
from edgechain.planning.planner import Planner
from edgechain.planning.simulation import offline
from edgechain.planning.simulation.what_if import alone

_PLANS_AHEAD = 4
"""No plan that confirms a change may take all the time, since others follow it."""


def _nodes(path: ChainPath) -> dict[str, str]:
    return {function.name: function.node for function in path.latest.functions}


class Remedies:
    """Finds the remedies for one chain that waits or is unprotected."""

    def __init__(self, plan: offline.SimulationResult, key: Key, deadline: Deadline) -> None:
        self._planner, self._key, self._deadline = plan.planner, key, deadline
        self._decisions = plan.decisions
        self._protected = bool(self._decisions[key].placement)
        """Whether it is placed already, so that a remedy has to give it its standbys."""
        self.is_cut_short = False
        """Whether time ran out in `find`, so that there may be more remedies."""
        self._snapshot = alone(plan.snapshot, self._decisions, key)

    def find(self) -> list[Remedy]:
        source = self._planner.sources[self._key]
        if not isinstance(source, ServiceChain):
            return []
        with self._planner.ledger.without(self._key):
            remedies = list(self._find(source))
        self.is_cut_short |= self._deadline.passed
        return remedies

    def _find(self, source: ServiceChain) -> Iterator[Remedy]:
        for_owner = self._deadline.share(2)
        owner = SpecRelaxer(self._planner, source, for_owner, protected=self._protected)
        if owner.fits_as_it_is():
            yield from self._checked("platform", [])
            return
        proposals = list(owner.singly())
        self.is_cut_short = for_owner.passed
        singles = [remedy for edits in proposals for remedy in self._checked("owner", edits)]
        yield from singles
        if not singles and not self._deadline.passed:
            edits = SpecRelaxer(self._planner, source, self._deadline.share(2), protected=self._protected).together()
            yield from self._checked("owner", edits) if edits else ()
        chain = self._planner.resolver.resolve(source)
        if isinstance(chain, Chain) and not self._deadline.passed:
            yield from self._of_platform(chain)

    def _of_platform(self, chain: Chain) -> list[Remedy]:
        """What makes room for one path, or else the nodes and links for several."""
        planner_of = partial(Planner, decided=self._decisions)
        edits = [] if self._protected else additions(self._snapshot, chain, planner_of, self._deadline.share(2))
        remedies = self._checked("platform", edits) if edits else []
        if remedies or not chain.is_multipath or self._deadline.passed:
            return remedies
        edits = path_additions(self._snapshot, chain, planner_of, self._deadline.share(2), protected=self._protected)
        return self._checked("platform", edits) if edits else []

    def _checked(self, by: Literal["owner", "platform"], edits: Sequence[Edit]) -> list[Remedy]:
        """With the network's own algorithm, or else with the one that finds whatever the search finds."""
        remedy = self._planned(by, edits)
        if not remedy and (to_auto := self._to_auto()):
            remedy = self._planned("platform" if not edits else by, [*edits, *to_auto])
        return [remedy] if remedy else []

    def _planned(self, by: Literal["owner", "platform"], edits: Sequence[Edit]) -> Remedy | None:
        if self._deadline.passed:
            return None
        given = Input(applied(self._snapshot, edits))
        decisions = offline.plan(given, deadline=self._deadline.share(_PLANS_AHEAD), decided=self._decisions).decisions
        placements = decisions[self._key].placements
        if not decisions[self._key].placement or (self._protected and not placements.is_protected):
            return None
        if any(was.placement and not decisions[key].placement for key, was in self._decisions.items()):
            return None
        active, standbys = ([_nodes(path) for path in own] for own in (placements.active, placements.standbys))
        goal = "protected" if self._protected else "placed"
        return Remedy(
            by=by,
            summary=", and ".join(edit.words for edit in edits) or f"change nothing: planned by itself, it is {goal}",
            changes=tuple(edit.change for edit in edits),
            latency=max(
                filter(None, (record.latency for record in placements.valid)), key=parse_duration, default=None
            ),
            nodes=active[0],
            other_paths=tuple(active[1:]) or None,
            standbys=tuple(standbys) if placements.is_protected else None,
        )

    def _to_auto(self) -> list[Edit]:
        source = self._snapshot.chains[self._key]
        network = self._snapshot.networks.get(source.spec.network) if isinstance(source, ServiceChain) else None
        if not isinstance(network, EdgeNetwork) or network.spec.placement.algorithm == "auto":
            return []
        name, path = network.metadata.name, ("spec", "placement")
        edits = [
            network_edit(f"set the algorithm of the EdgeNetwork {name} to auto", name, (*path, "algorithm"), "auto")
        ]
        if network.spec.placement.parameters:
            edits.append(network_edit("clear its parameters", name, (*path, "parameters"), {}))
        return edits
