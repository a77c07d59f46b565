"""A chain takes one forwarding rule at each site that its routes touch."""

from collections.abc import Iterator
from dataclasses import replace

from edgechain.api.conditions import Reason, Refusal
from edgechain.api.placement import MoveReason
from edgechain.model.constraints.base import Constraint, Violation
from edgechain.model.problem.chain import Chain
from edgechain.model.topology.graph import Path
from edgechain.model.usage.freed import Freed
from edgechain.model.usage.partial import PartialPlacement
from edgechain.model.usage.relaxed_path import RelaxedPath
from edgechain.model.usage.residual import ResidualCapacity
from edgechain.model.usage.totals import RecordedPlacement, Totals
from edgechain.model.usage.usage import Usage


class ForwardingRules(Constraint):
    """No site has more chains passing it than its switch table has rules."""

    def narrow(self, ledger: Usage, chain: Chain, room: ResidualCapacity) -> ResidualCapacity:
        return replace(room, sites=room.sites & ledger.load(chain.network).sites_with_room())

    def check_route(self, draft: PartialPlacement, path: Path) -> Violation | None:
        taken, size = draft.load.rules.item, draft.chain.network.table_size.item
        for site in path:
            if taken(site) >= size(site):
                return Violation("a switch table is full", MoveReason.LINK)
        return None

    def explain(self, ledger: Usage, before: RelaxedPath, after: RelaxedPath) -> Refusal:
        network, load = before.chain.network, ledger.load(before.chain.network)
        full = ~load.sites_with_room()
        site = next((site for path in before.routes for site in path if full[site]), int(full.argmax()))
        summary = (
            f"the chain needs a forwarding rule at {network.sites[site]}, where {load.rules[site]} of "
            f"{network.table_size[site]} are taken; {after.otherwise()}"
        )
        return Refusal(Reason.FORWARDING_TABLE_FULL, summary, "forwardingRules", 1, 0)

    def may_admit(self, ledger: Usage, chain: Chain, freed: Freed) -> bool:
        if not (rules := freed.rules.get(chain.network)):
            return False
        size, taken = chain.network.table_size, ledger.load(chain.network).rules
        return any(had <= 0 < size[site] - taken[site] and chain.can_pass(site) for site, had in rules.items())

    def verify(self, totals: Totals, placed: RecordedPlacement) -> Iterator[str]:
        network = placed.chain.network
        for site in sorted(placed.sites):
            if totals.rules[site] > network.table_size[network.index[site[1]]]:
                yield f"the forwarding table of {site[1]} overflows"
