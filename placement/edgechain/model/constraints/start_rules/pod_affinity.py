"""Pod affinity and anti-affinity, as kube-scheduler's InterPodAffinity plugin has them."""

from collections.abc import Iterable, Iterator

import numpy as np

from edgechain.model.arrays import Bools, Floats
from edgechain.model.cluster.affinity import AffinityTerm
from edgechain.model.cluster.profile import PodProfile
from edgechain.model.constraints.start_rules.rule import Objection, Start, StartRule
from edgechain.model.problem.variant import Variant
from edgechain.model.usage.freed import Freed
from edgechain.model.usage.neighbours import Neighbours


def _near(variant: Variant, term: AffinityTerm, hosts: list[int]) -> Bools:
    """The hosts in the same topology domain as any of these."""
    domains = variant.network.hosts.domains(term.topology_key)
    near: Bools = np.isin(domains, domains[hosts]) & (domains >= 0)
    return near


def _selected(pods: Neighbours, variant: Variant, *terms: AffinityTerm) -> list[int]:
    """The hosts of the pods that all these terms select."""
    candidates: Iterable[PodProfile] = pods.hosts
    if terms[0].namespace_selector is None:
        candidates = (pod for namespace in terms[0].namespaces for pod in pods.in_namespace(namespace))
    return pods.hosts_of(pod for pod in candidates if _matches(variant, terms, pod))


def _matches(variant: Variant, terms: Iterable[AffinityTerm], pod: PodProfile) -> bool:
    return all(variant.environment.selects(term, pod) for term in terms)


def _repelling(variant: Variant, pods: Iterable[PodProfile]) -> Iterator[tuple[PodProfile, AffinityTerm]]:
    """Those of these pods whose own anti-affinity selects a variant's."""
    own = variant.profile(0)
    return ((pod, term) for pod in pods for term in pod.anti_affinity if variant.environment.selects(term, own))


class PodAntiAffinity(StartRule):
    """The pod is near none that it avoids, and near none that avoids it."""

    def applies(self, pods: Neighbours, variant: Variant) -> bool:
        return bool(variant.profile(0).anti_affinity or any(_repelling(variant, pods.with_anti_affinity)))

    def objections(self, pods: Neighbours, start: Start) -> Iterator[Objection]:
        variant = start.variant
        for term in variant.profile(0).anti_affinity:
            if hosts := _selected(pods, variant, term):
                yield Objection(_near(variant, term, hosts), "its pod anti-affinity selects a pod there")
        for pod, term in _repelling(variant, pods.with_anti_affinity):
            yield Objection(_near(variant, term, pods.hosts_of([pod])), "the anti-affinity of a pod there selects it")

    def may_admit(self, variant: Variant, freed: Freed) -> bool:
        return bool(variant.profile(0).anti_affinity or any(_repelling(variant, freed.pods)))


class PodAffinity(StartRule):
    """The pod is near one that all its terms select. The first of a group that selects itself may start anywhere."""

    def applies(self, pods: Neighbours, variant: Variant) -> bool:
        return bool(variant.affinity)

    def objections(self, pods: Neighbours, start: Start) -> Iterator[Objection]:
        variant, terms = start.variant, start.variant.affinity
        hosts, nodes = _selected(pods, variant, *terms), variant.network.hosts
        selects_itself = _matches(variant, terms, variant.profile(0))
        is_first = selects_itself and not any(_near(variant, term, hosts).any() for term in terms)
        is_open = is_first or any(_matches(variant, terms, other.profile(0)) for other in start.to_come)
        for term in terms:
            allowed = nodes.domains(term.topology_key) >= 0 if is_open else _near(variant, term, hosts)
            yield Objection(~allowed, f"no pod that its affinity selects has the same {term.topology_key}")

    def may_admit(self, variant: Variant, freed: Freed) -> bool:
        return bool(variant.affinity)


def dislike(pods: Neighbours, variant: Variant) -> Floats:
    """For each host, how much speaks against it though nothing forbids it. It only breaks ties."""
    total = variant.dislike
    for term, weight in variant.preferred_neighbours:
        near = _near(variant, term, _selected(pods, variant, term))
        total = total + (~near if weight > 0 else near) * (2 * abs(weight) / 100)
    return total
