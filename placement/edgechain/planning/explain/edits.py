"""A change to one field of one object: in words, as data, and as it acts on a snapshot."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from typing import Any, TypeVar

from pydantic.alias_generators import to_snake

from edgechain.api.fields import Key
from edgechain.model.cluster.nodes import Node
from edgechain.model.cluster.snapshot import Snapshot
from edgechain.planning.explain.report import FieldChange

_T = TypeVar("_T")
Path = tuple[str | int, ...]
"""Field names as in YAML, and indexes."""


@dataclass(frozen=True, slots=True)
class Edit:
    """A proposed change to one field of one object."""

    words: str
    change: FieldChange
    apply: Callable[[Snapshot], None]


def applied(snapshot: Snapshot, edits: Iterable[Edit]) -> Snapshot:
    copy = replace(snapshot, networks=dict(snapshot.networks), chains=dict(snapshot.chains), nodes=dict(snapshot.nodes))
    for edit in edits:
        edit.apply(copy)
    return copy


def with_field(holder: _T, path: Path, value: Any) -> _T:
    """A copy of a model, with another value somewhere inside it."""
    inner: Any = holder
    if not path:
        inner = value
    elif isinstance(step := path[0], int):
        inner = (*inner[:step], with_field(inner[step], path[1:], value), *inner[step + 1 :])
    else:
        field = to_snake(step)
        inner = inner.model_copy(update={field: with_field(getattr(inner, field), path[1:], value)})
    changed: _T = inner
    return changed


def dotted(path: Path) -> str:
    return "".join(f"[{step}]" if isinstance(step, int) else f".{step}" for step in path).lstrip(".")


def chain_edit(words: str, key: Key, path: Path, value: Any, written: Any = None) -> Edit:
    """`written` is the value as a manifest has it, where that differs."""

    def apply(snapshot: Snapshot) -> None:
        snapshot.chains[key] = with_field(snapshot.chains[key], path, value)

    change = FieldChange(kind="ServiceChain", name="/".join(key), field=dotted(path), value=written or value)
    return Edit(words, change, apply)


def network_edit(words: str, name: str, path: Path, value: Any, written: Any = None) -> Edit:
    def apply(snapshot: Snapshot) -> None:
        snapshot.networks[name] = with_field(snapshot.networks[name], path, value)

    return Edit(words, FieldChange(kind="EdgeNetwork", name=name, field=dotted(path), value=written or value), apply)


def node_edit(words: str, name: str, field: str, written: Any, change: Callable[[Node], Node]) -> Edit:
    def apply(snapshot: Snapshot) -> None:
        snapshot.nodes[name] = change(snapshot.nodes.get(name) or Node(name, {}))

    return Edit(words, FieldChange(kind="Node", name=name, field=field, value=written), apply)
