"""Gathers manifests into a snapshot, and every problem in them into one error."""

import gc
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from itertools import islice
from pathlib import Path
from typing import Any

from edgechain.api.chain import ServiceChain
from edgechain.api.fields import Key
from edgechain.api.function import NetworkFunction
from edgechain.api.network import EdgeNetwork
from edgechain.inputs import environment
from edgechain.inputs.documents import Document, documents
from edgechain.inputs.entries import MAX_PROBLEMS, Entry, entries_in
from edgechain.inputs.errors import InputError, Problem
from edgechain.inputs.files import files_of, label_of, texts_of
from edgechain.inputs.kinds import API_VERSIONS
from edgechain.inputs.objects import may_preempt, read_node, read_pod, read_priority
from edgechain.model.cluster.pods import Manifest
from edgechain.model.cluster.snapshot import Snapshot

_IN_MEMORY = "manifests"
_BUILT_IN_PRIORITIES = {"system-cluster-critical": 2_000_000_000, "system-node-critical": 2_000_001_000}


@dataclass
class Input:
    """What was read."""

    snapshot: Snapshot = field(default_factory=lambda: Snapshot(priorities=dict(_BUILT_IN_PRIORITIES)))
    chains: dict[Key, Manifest] = field(default_factory=dict)
    """Each ServiceChain as it was written."""
    origins: dict[tuple[str, str], str] = field(default_factory=dict)
    """The file of each object, by kind and name."""


def load(sources: Iterable[str | Path | Manifest], namespace: str = "default") -> Input:
    """Read files, folders, `-` and manifests. `namespace` is for the objects that name none.

    Raises InputError with all that is wrong, each with its file, object and field.
    """
    found, sources = Input(), list(sources)
    with _collector_paused():
        _refuse(problem for source in sources for problem in _read(found, source, namespace))
    if sources and not found.origins:
        *most, last = API_VERSIONS
        where = dict.fromkeys(label_of(str(s)) if isinstance(s, str | Path) else _IN_MEMORY for s in sources)
        raise InputError([f"{', '.join(where)}: there is nothing to read: no {', '.join(most)} or {last}"])
    return found


def parse(manifests: Iterable[Manifest]) -> Input:
    """Like `load`, for manifests alone, and there need be none."""
    found = Input()
    _refuse(_gather(found, map(Document, manifests), _IN_MEMORY, "default"))
    return found


@contextmanager
def _collector_paused() -> Iterator[None]:
    """A large input is millions of objects that all stay, so collections would find nothing."""
    was_on = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if not gc.get_freeze_count():
            gc.freeze()  # there and back again puts them in the oldest generation, without a look at each
            gc.unfreeze()
        if was_on:
            gc.enable()


def _refuse(problems: Iterator[str]) -> None:
    if first := list(islice(problems, MAX_PROBLEMS)):
        raise InputError([*first, *(f"reading stopped after {MAX_PROBLEMS:,} problems" for _ in islice(problems, 1))])


def _read(found: Input, source: str | Path | Manifest, namespace: str) -> Iterator[str]:
    if not isinstance(source, str | Path):
        yield from _gather(found, [Document(source)], _IN_MEMORY, namespace)
        return
    try:
        files = files_of(source)
    except InputError as error:
        yield from error.problems
        return
    for file in files:
        try:
            yield from _gather(found, documents(texts_of(file)), label_of(file), namespace)
        except InputError as error:
            yield from error.problems


def _gather(found: Input, read: Iterable[Document], file: str, namespace: str) -> Iterator[str]:
    for entry in entries_in(read, file):
        if checked := entry.check(namespace):
            _add(found, entry, *checked)
        if entry.problems:
            yield from entry.report()


def _add(found: Input, entry: Entry, kind: str, name: str, resource: Any) -> None:
    if (kind, name) in found.origins and kind != "Namespace":  # several applications' files may each have it
        entry.problems.append(Problem((), f"is defined twice; the first is in {found.origins[kind, name]}"))
    found.origins.setdefault((kind, name), entry.file)
    if entry.problems:
        return
    snapshot, manifest = found.snapshot, entry.manifest
    try:
        match resource:
            case None if kind == "Node":
                snapshot.nodes[name] = read_node(manifest)
            case None if kind == "Pod":
                if pod := read_pod(manifest):
                    snapshot.pods[pod.namespace, pod.name] = pod
            case None if kind in environment.KINDS:
                environment.add_object(snapshot.objects, kind, manifest)
            case None:
                snapshot.priorities[name] = read_priority(manifest)
                if not may_preempt(manifest):
                    snapshot.non_preempting.add(name)
            case _ if manifest["metadata"].get("deletionTimestamp"):
                pass  # it only waits for someone's finalizer, and to the operator it is gone
            case ServiceChain():
                key = resource.metadata.key
                snapshot.chains[key], found.chains[key] = resource, manifest
            case NetworkFunction():
                snapshot.functions[resource.metadata.key] = resource
            case EdgeNetwork():
                snapshot.networks[name] = resource
    except InputError as error:
        entry.problems += [Problem((), problem) for problem in error.problems]
