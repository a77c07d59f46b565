"""Keeps an object that has made the planner fail out of its way, until its spec changes or another replica leads."""

from dataclasses import replace
from typing import TypeVar

from edgechain.api.chain import ServiceChain
from edgechain.api.fields import Resource
from edgechain.model.cluster.snapshot import Invalid
from edgechain.model.verifier import InvalidPlanError
from edgechain.planning.errors import ObjectError
from edgechain_operator.scheduler.changes import Changes

_R = TypeVar("_R", bound=Resource)


class Quarantine:
    """Shows such objects to the planner as invalid, so their status has the cause and what runs stays booked."""

    def __init__(self) -> None:
        self._faults: dict[tuple[str, int], tuple[str, bool]] = {}
        """By UID and generation: the problem, and whether the stored placements must be left out too."""
        self._refused_once: set[tuple[str, int]] = set()
        """The verifier may have refused these for a fault in the planner's state, which a rebuild alone cures."""

    def add(self, error: ObjectError) -> bool:
        """Take note of a fault. Returns False if there is nothing more to try, since the object is wholly hidden."""
        version = error.metadata.uid, error.metadata.generation
        if isinstance(error.cause, InvalidPlanError) and version not in self._refused_once:
            self._refused_once.add(version)
            return True
        before = self._faults.get(version)
        self._faults[version] = (before[0], True) if before else (str(error), False)
        return self._faults[version] != before

    def screen(self, changes: Changes) -> Changes:
        if not self._faults:
            return changes
        if snapshot := changes.snapshot:
            networks = {name: self._screened(network) for name, network in snapshot.networks.items()}
            chains = {key: self._screened(chain) for key, chain in snapshot.chains.items()}
            return replace(changes, snapshot=replace(snapshot, networks=networks, chains=chains))
        edited = {key: chain and self._screened(chain) for key, chain in changes.delta.chains.items()}
        return replace(changes, delta=replace(changes.delta, chains=edited))

    def _screened(self, source: _R | Invalid) -> _R | Invalid:
        metadata = source.metadata
        if not (fault := self._faults.get((metadata.uid, metadata.generation))):
            return source
        problem, forget = fault
        if isinstance(source, ServiceChain | Invalid) and not forget:
            return Invalid(metadata, problem, source.status)
        return Invalid(metadata, problem)
