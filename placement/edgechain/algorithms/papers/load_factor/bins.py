"""An instance seen as a bin: one that could be started at a site, or one that runs and has room."""

from typing import NamedTuple

from edgechain.model.arrays import UNLIMITED
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.problem.chain import InstanceSlot
from edgechain.model.problem.variant import Variant
from edgechain.model.usage.instances import Instance


class Space(NamedTuple):
    """What a bin can still take."""

    rate: int
    flows: int


class Bin(NamedTuple):
    """A new or running instance at a site, into which requests are packed."""

    variant: Variant
    site: int
    host: int | None = None
    """Where it runs: it stands for the roomiest instance there. None if it is yet to be started."""

    @property
    def cost(self) -> float:
        return float(self.variant.instance_cost.item(self.site)) if self.host is None else 0

    def slot(self, ledger: Ledger) -> InstanceSlot | None:
        instance = self._instance(ledger)
        return instance.slot if instance else None

    def space(self, ledger: Ledger) -> Space:
        variant = self.variant
        if instance := self._instance(ledger):
            return Space(instance.residual, variant.max_flows - instance.flows)
        hosts = [host for host, count in self._vacancies(ledger).items() if count > 0]
        if not hosts:
            return Space(0, 0)
        if not variant.spec.cpu_per_gbps:
            return Space(variant.capacity, variant.max_flows)
        cpu = max(map(ledger.nodes.free("cpu").item, hosts)) - variant.requests(0)["cpu"]
        return Space(min(variant.capacity, cpu * 10**9 // variant.spec.cpu_per_gbps), variant.max_flows)

    def copies(self, ledger: Ledger) -> int:
        """How many such bins can be had at once."""
        return sum(self._vacancies(ledger).values()) if self.host is None else 1

    def _instance(self, ledger: Ledger) -> Instance | None:
        if self.host is None:
            return None
        return max(ledger.instances.pool(self.variant, self.host).values(), key=lambda instance: instance.residual)

    def _vacancies(self, ledger: Ledger) -> dict[int, int]:
        """How many more instances fit on each of the site's hosts."""
        needs = [(ledger.nodes.free(name), amount) for name, amount in self.variant.requests(0).items() if amount]
        return {
            host: min((max(free.item(host), 0) // amount for free, amount in needs), default=UNLIMITED)
            for host in self.variant.network.hosts_at[self.site]
            if self.variant.eligible[host]
        }
