"""What keeps a pod from being made at all: a LimitRange, a ResourceQuota, or its function's `maxInstances`."""

from collections import Counter
from collections.abc import Iterator

from edgechain.api.conditions import Reason
from edgechain.api.units import format_amount
from edgechain.model.cluster.admission import unstated
from edgechain.model.constraints.start_rules.rule import EVERYWHERE, Objection, Start, StartRule
from edgechain.model.problem.variant import Variant
from edgechain.model.usage.freed import Freed
from edgechain.model.usage.neighbours import Neighbours


class Admission(StartRule):
    """The pod is within its namespace's LimitRanges, and agrees with its RuntimeClass."""

    def applies(self, pods: Neighbours, variant: Variant) -> bool:
        return bool(variant.context.limit_ranges or variant.context.runtime_class)

    def objections(self, pods: Neighbours, start: Start) -> Iterator[Objection]:
        if objection := start.variant.pod(start.rate).objection:
            yield Objection(EVERYWHERE, objection, Reason.INVALID_SPEC)


class InstanceLimit(StartRule):
    """The function has fewer instances than its `maxInstances`."""

    def applies(self, pods: Neighbours, variant: Variant) -> bool:
        return variant.function_spec.max_instances is not None

    def objections(self, pods: Neighbours, start: Start) -> Iterator[Objection]:
        variant = start.variant
        count = sum(
            pods.hosts[pod].total() for pod in pods.in_namespace(variant.namespace) if pod.function == variant.function
        )
        if count >= (most := variant.function_spec.max_instances or 0):
            words = f"the function {variant.function} has reached its maxInstances of {most}"
            yield Objection(EVERYWHERE, words, Reason.QUOTA_EXCEEDED, ("instances", 1, 0))

    def may_admit(self, variant: Variant, freed: Freed) -> bool:
        return variant.function_spec.max_instances is not None and any(
            (pod.namespace, pod.function) in ((variant.namespace, variant.function), ("", "")) for pod in freed.pods
        )


class NamespaceQuota(StartRule):
    """Each ResourceQuota that covers the pod has room for it."""

    def applies(self, pods: Neighbours, variant: Variant) -> bool:
        return variant.namespace in variant.environment.quotas

    def objections(self, pods: Neighbours, start: Start) -> Iterator[Objection]:
        variant, own = start.variant, start.variant.pod(start.rate)
        for quota in variant.environment.quotas[variant.namespace]:
            # The class that a pod gets from its chains is not known yet.
            if not quota.covers(own.profile) or (quota.is_by_priority and not variant.has_own_priority):
                continue
            if lacking := sorted(unstated(own.spec) & quota.hard.keys()):
                words = f"the ResourceQuota {quota.name} needs every container to state {lacking[0]}"
                yield Objection(EVERYWHERE, words, Reason.QUOTA_EXCEEDED, (lacking[0], 1, 0))
            used = Counter(quota.used)
            for pod in filter(quota.covers, pods.in_namespace(variant.namespace)):
                used.update({name: amount * pods.hosts[pod].total() for name, amount in pod.quota_use})
            for name, amount in sorted(own.profile.quota_use):
                if amount and name in quota.hard and amount > (left := max(quota.hard[name] - used[name], 0)):
                    needed, free = (format_amount(name.partition(".")[2], figure) for figure in (amount, left))
                    words = f"it needs {needed} {name}, and the ResourceQuota {quota.name} has {free} left"
                    yield Objection(EVERYWHERE, words, Reason.QUOTA_EXCEEDED, (name, amount, left))

    def may_admit(self, variant: Variant, freed: Freed) -> bool:
        namespace = variant.namespace
        return namespace in variant.environment.quotas and any(pod.namespace in (namespace, "") for pod in freed.pods)
