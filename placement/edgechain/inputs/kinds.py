"""Finds the objects in a document, and tells the kinds that planning reads from others and from slips of the pen."""

from collections.abc import Iterator
from typing import Any

from edgechain.api.fields import API_VERSION, GROUP, MAX_DEPTH, closest, suggestion
from edgechain.api.rules import FieldPath
from edgechain.inputs import environment
from edgechain.inputs.errors import Problem, shortened

API_VERSIONS = {
    "EdgeNetwork": API_VERSION,
    "NetworkFunction": API_VERSION,
    "ServiceChain": API_VERSION,
    "Node": "v1",
    "Pod": "v1",
    "PriorityClass": "scheduling.k8s.io/v1",
}
CLUSTER_SCOPED = (
    "EdgeNetwork",
    "Node",
    "PriorityClass",
    *(name for name, kind in environment.KINDS.items() if not kind.is_namespaced),
)
_LISTS = ("List", *(f"{kind}List" for kind in (*API_VERSIONS, *environment.KINDS)))


def objects_in(value: Any, path: FieldPath = ()) -> Iterator[tuple[FieldPath, Any]]:
    """A document itself, or the items of the list that it is, each with its path."""
    if len(path) > MAX_DEPTH:
        yield path, value
    elif isinstance(value, list):
        for index, item in enumerate(value):
            yield from objects_in(item, (*path, index))
    elif isinstance(value, dict) and "items" in value and _is_list(value):
        # The API server leaves the kind off the items of a typed list, such as a NodeList.
        kind = value["kind"].removesuffix("List")
        implied = {"apiVersion": value.get("apiVersion"), "kind": kind} if kind else {}
        for index, item in enumerate(value["items"] or ()):
            whole = implied | item if implied and isinstance(item, dict) else item
            yield from objects_in(whole, (*path, "items", index))
    elif value is not None:
        yield path, value


def _is_list(manifest: dict[Any, Any]) -> bool:
    kind, items = manifest.get("kind"), manifest["items"]
    return isinstance(kind, str) and kind.endswith("List") and (items is None or isinstance(items, list))


def kind_of(manifest: Any) -> tuple[str | None, list[Problem]]:
    """The kind that an object is or was meant to be, or None if planning has no use for it; and what is amiss."""
    if not isinstance(manifest, dict):
        return None, [Problem((), "is not a Kubernetes object: expected a mapping with apiVersion, kind and metadata")]
    kind, version = manifest.get("kind"), manifest.get("apiVersion")
    if not isinstance(kind, str) or not isinstance(version, str) or not kind or not version:
        problems = [problem for name in ("apiVersion", "kind") for problem in _lacking(manifest, name)]
        return kind if isinstance(kind, str) and kind in API_VERSIONS else None, problems
    if version == API_VERSIONS.get(kind) or (kind in environment.KINDS and version == environment.KINDS[kind][0]):
        return kind, []
    if kind in _LISTS:
        return None, _lacking(manifest, "items", list)
    if isinstance(manifest.get("items"), list) and closest(kind, ["List"]):
        return None, [Problem(("kind",), f"there is no {shortened(kind)}; did you mean List?")]
    group = version.partition("/")[0]
    meant = kind if kind in API_VERSIONS else _misspelt(kind, version)
    if not meant or not _could_mean(version, API_VERSIONS[meant]):
        is_ours = group == GROUP
        ours = ", ".join(name for name, its in API_VERSIONS.items() if its == API_VERSION)
        return None, [Problem(("kind",), f"{GROUP} has no {shortened(kind)}; its kinds are {ours}")] if is_ours else []
    problems = []
    if version != API_VERSIONS[meant]:
        problems.append(Problem(("apiVersion",), f"a {meant} is {API_VERSIONS[meant]}, not {shortened(version)}"))
    if kind != meant:
        problems.append(Problem(("kind",), f"{shortened(group)} has no {shortened(kind)}; did you mean {meant}?"))
    return meant, problems


def _lacking(manifest: dict[Any, Any], name: str, type_: type = str) -> list[Problem]:
    if manifest.get(name) not in (None, ""):
        wanted = "text" if type_ is str else "a list"
        return [] if isinstance(manifest[name], type_) else [Problem((name,), f"must be {wanted}")]
    if slip := closest(name, (str(key) for key in list(manifest)[:20] if key != name)):
        return [Problem((slip,), f"unknown field; did you mean {name}?")]
    return [Problem((name,), "is required")]


def _misspelt(kind: str, version: str) -> str | None:
    """Only within a kind's own group, since another's may well have a kind of nearly that name."""
    group = version.partition("/")[0]
    near = [name for name, its in API_VERSIONS.items() if suggestion(group, [its.partition("/")[0]])]
    return closest(kind, near)


def _could_mean(version: str, right: str) -> bool:
    """Whether it is a slip for the right one. If not, it is another project's, which has a kind of the same name."""
    group = version.partition("/")[0]
    is_kubernetes_own = "/" not in version or "." not in group or group.endswith(".k8s.io")
    return is_kubernetes_own or bool(suggestion(group, [right.partition("/")[0]]))
