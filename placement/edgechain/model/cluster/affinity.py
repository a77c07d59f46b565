"""The terms of pod affinity and anti-affinity, and which pods they select."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from edgechain.api import labels
from edgechain.model.cluster.pods import Manifest, holds

Labels = Mapping[str, str]
Selector = tuple[tuple[str, str, tuple[str, ...]], ...]
"""The key, operator and values of each requirement."""

UNIQUE_LABELS = (labels.INSTANCE, labels.TEMPLATE_HASH)
"""No two instances have the same value of either."""

_REQUIRED = "requiredDuringSchedulingIgnoredDuringExecution"
_PREFERRED = "preferredDuringSchedulingIgnoredDuringExecution"


def _selector(written: Manifest | None) -> Selector | None:
    if written is None:
        return None
    return (
        *((key, "In", (value,)) for key, value in (written.get("matchLabels") or {}).items()),
        *((r["key"], r["operator"], tuple(r.get("values") or ())) for r in written.get("matchExpressions") or ()),
    )


def _selects(selector: Selector | None, found: Labels) -> bool:
    """A selector that is absent selects nothing, and an empty one everything."""
    return selector is not None and all(
        holds({"key": key, "operator": operator, "values": values}, found) for key, operator, values in selector
    )


@dataclass(frozen=True, slots=True)
class AffinityTerm:
    """The pods that a pod must be near, or must not be."""

    topology_key: str
    pods: Selector | None
    namespaces: frozenset[str]
    namespace_selector: Selector | None

    @classmethod
    def read(cls, term: Manifest, namespace: str, own: Labels) -> "AffinityTerm":
        """`namespace` and `own` are the namespace and the labels of the pod that has the term."""
        pods, by_label = _selector(term.get("labelSelector")), _selector(term.get("namespaceSelector"))
        for field, operator in (("matchLabelKeys", "In"), ("mismatchLabelKeys", "NotIn")):
            for key in term.get(field) or ():
                if pods is not None and key in own:
                    pods += ((key, operator, (own[key],)),)
                elif key in UNIQUE_LABELS and operator == "In":
                    pods = None
        named = term.get("namespaces") or ([namespace] if by_label is None else [])
        return cls(term["topologyKey"], pods, frozenset(named), by_label)

    def selects(self, namespace: str, namespace_labels: Labels, pod_labels: Labels) -> bool:
        is_in_scope = namespace in self.namespaces or _selects(self.namespace_selector, namespace_labels)
        return is_in_scope and _selects(self.pods, pod_labels)


def required(spec: Manifest, kind: str, namespace: str, own: Labels) -> tuple[AffinityTerm, ...]:
    """`kind` is podAffinity or podAntiAffinity."""
    terms = ((spec.get("affinity") or {}).get(kind) or {}).get(_REQUIRED) or ()
    return tuple(AffinityTerm.read(term, namespace, own) for term in terms)


def preferred(spec: Manifest, namespace: str, own: Labels) -> Iterator[tuple[AffinityTerm, int]]:
    """Each preferred term with its weight, which is negative for anti-affinity."""
    for kind, sign in (("podAffinity", 1), ("podAntiAffinity", -1)):
        for entry in spec.get("affinity", {}).get(kind, {}).get(_PREFERRED, ()):
            yield AffinityTerm.read(entry["podAffinityTerm"], namespace, own), sign * entry["weight"]


def preferred_nodes(spec: Manifest) -> list[tuple[Manifest, int]]:
    """Each term of a preferred node affinity, with its weight."""
    entries = spec.get("affinity", {}).get("nodeAffinity", {}).get(_PREFERRED, ())
    return [(entry["preference"], entry["weight"]) for entry in entries]
