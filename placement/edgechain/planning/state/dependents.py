"""Which chains a change of a node, a function or a link touches."""

from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator
from itertools import pairwise

from edgechain.api.chain import ServiceChain
from edgechain.api.conditions import Reason
from edgechain.api.fields import Key
from edgechain.model.cluster.snapshot import Invalid
from edgechain.planning.state.decision import Decision


def node(name: str) -> Hashable:
    return "node", name


def function(key: Key) -> Hashable:
    return "function", key


def missing_function(namespace: str) -> Hashable:
    """A refusal for want of a function suggests similar names, so it depends on all of its namespace's."""
    return "missing function", namespace


def link(network: str, one_end: str, other_end: str) -> Hashable:
    return ("link", network, one_end, other_end) if one_end < other_end else ("link", network, other_end, one_end)


def gateway(network: str, site: str) -> Hashable:
    """Whether a site has a gateway decides where the paths of a steered chain enter and leave."""
    return "gateway", network, site


def _subjects(source: ServiceChain | Invalid, decision: Decision) -> Iterator[Hashable]:
    """What a chain's decision follows from."""
    namespace, spec = source.metadata.namespace, source.spec if isinstance(source, ServiceChain) else None
    for entry in spec.functions if spec else ():
        yield function((namespace, entry.function or entry.name))
    if decision.refusal and decision.refusal.reason is Reason.FUNCTION_NOT_FOUND:
        yield missing_function(namespace)
    for record in decision.placements.records:
        network = record.network or (spec.network if spec else "")
        for used in record.functions:
            yield node(used.node)
            yield function((namespace, used.function or used.name))
        for route in record.routes:
            yield from (link(network, *ends) for ends in pairwise(route.path))
            if record.traffic and len(decision.placements) > 1:
                yield from (gateway(network, site) for site in route.path)


class Dependents:
    """An index of the chains by the nodes, functions and links that their specs and placements name."""

    def __init__(self) -> None:
        self._chains: dict[Hashable, set[Key]] = defaultdict(set)
        self._subjects: dict[Key, frozenset[Hashable]] = {}

    def of(self, subjects: Iterable[Hashable]) -> set[Key]:
        return set[Key]().union(*(self._chains.get(subject, ()) for subject in subjects))

    def put(self, source: ServiceChain | Invalid, decision: Decision) -> None:
        self._set(source.metadata.key, frozenset(_subjects(source, decision)))

    def remove(self, key: Key) -> None:
        self._set(key, frozenset())
        del self._subjects[key]

    def _set(self, key: Key, subjects: frozenset[Hashable]) -> None:
        old, self._subjects[key] = self._subjects.get(key, frozenset()), subjects
        for subject in old - subjects:
            self._chains[subject].remove(key)
            if not self._chains[subject]:
                del self._chains[subject]
        for subject in subjects - old:
            self._chains[subject].add(key)
