"""No two pods of a node listen on the same port of it."""

from collections.abc import Iterator

from edgechain.model.constraints.start_rules.rule import Objection, Start, StartRule
from edgechain.model.problem.variant import Variant
from edgechain.model.usage.freed import Freed
from edgechain.model.usage.neighbours import Neighbours


class HostPorts(StartRule):
    """The template's host ports are free."""

    def applies(self, pods: Neighbours, variant: Variant) -> bool:
        return bool(variant.profile(0).host_ports)

    def objections(self, pods: Neighbours, start: Start) -> Iterator[Objection]:
        for port in sorted(start.variant.profile(0).host_ports):
            rivals = (other for other in pods.with_host_ports if any(map(port.conflicts, other.host_ports)))
            if hosts := pods.hosts_of(rivals):
                yield Objection(start.only(hosts), f"the host port {port.port}/{port.protocol} is taken")

    def may_admit(self, variant: Variant, freed: Freed) -> bool:
        return bool(variant.profile(0).host_ports) and any(pod.host_ports for pod in freed.pods)
