"""A volume that has a single writer serves one pod, or the pods of one node."""

from collections.abc import Iterator

from edgechain.model.constraints.start_rules.rule import EVERYWHERE, Objection, Start, StartRule
from edgechain.model.problem.variant import Variant
from edgechain.model.usage.freed import Freed
from edgechain.model.usage.neighbours import Neighbours


class SingleWriter(StartRule):
    """The template's claims are not in use in a way that their access modes rule out."""

    def applies(self, pods: Neighbours, variant: Variant) -> bool:
        return bool(variant.context.claims)

    def objections(self, pods: Neighbours, start: Start) -> Iterator[Objection]:
        for name, claim, _ in start.variant.context.claims:
            hosts = pods.hosts_of(pod for pod in pods.in_namespace(start.variant.namespace) if name in pod.claims)
            if hosts and "ReadWriteOncePod" in claim.access_modes:
                yield Objection(EVERYWHERE, f"the claim {name} is ReadWriteOncePod, and another pod has it")
            elif hosts and claim.access_modes == {"ReadWriteOnce"}:
                yield Objection(~start.only(hosts), f"the claim {name} is ReadWriteOnce, and in use on another node")

    def may_admit(self, variant: Variant, freed: Freed) -> bool:
        return bool(variant.context.claims) and any(pod.claims & variant.profile(0).claims for pod in freed.pods)
