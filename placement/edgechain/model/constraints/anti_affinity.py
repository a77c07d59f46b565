"""A chain keeps off the nodes or sites of the chains that it avoids, and of those that avoid it."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from edgechain.api.conditions import Reason, Refusal
from edgechain.api.fields import Key
from edgechain.api.units import listed
from edgechain.model.constraints.base import Constraint, Violation
from edgechain.model.constraints.shortage import ruled_out
from edgechain.model.problem.chain import Chain, InstanceSlot
from edgechain.model.topology.network import NO_SITE, Network
from edgechain.model.usage.freed import Freed
from edgechain.model.usage.partial import PartialPlacement
from edgechain.model.usage.relaxed_path import RelaxedPath, lost_hosts
from edgechain.model.usage.residual import ResidualCapacity
from edgechain.model.usage.totals import RecordedPlacement, Totals
from edgechain.model.usage.usage import Usage


def forbidden_hosts(ledger: Usage, chain: Chain) -> dict[int, Key]:
    """The hosts that anti-affinity closes to a chain, each with a chain that is the cause."""
    own = chain.anti_affinity
    if not own and chain.key not in ledger.avoided_by:
        return {}
    namespace, name = chain.key
    others = [(namespace, other) for other in own.chains] if own else []
    forbidden: dict[int, Key] = {}
    for other in (*others, *ledger.avoided_by.get(chain.key, ())):
        for footprint in ledger.footprints(other):
            rules = ((own, other[1]), (footprint.anti_affinity, name))
            scopes = {rule.scope for rule, target in rules if rule and target in rule.chains}
            if not scopes:
                continue
            near = footprint.hosts
            # Two networks may group the same nodes differently, and sharing a site of either counts.
            for network in {chain.network, footprint.network or chain.network} if "Site" in scopes else ():
                sites = {network.site_of.item(host) for host in footprint.hosts} - {NO_SITE}
                near.update(host for site in sites for host in network.hosts_at[site])
            forbidden |= dict.fromkeys(near, other)
    return forbidden


class ChainAntiAffinity(Constraint):
    """Chains that avoid each other share no node, or with the scope `Site` no site."""

    def narrow(self, ledger: Usage, chain: Chain, room: ResidualCapacity) -> ResidualCapacity:
        if not (forbidden := forbidden_hosts(ledger, chain)):
            return room
        allowed = np.ones(len(chain.network.hosts), dtype=np.bool_)
        allowed[list(forbidden)] = False
        return replace(room, hosts={option: hosts & allowed for option, hosts in room.hosts.items()})

    def check_slot(self, draft: PartialPlacement, slot: InstanceSlot) -> Violation | None:
        if self not in draft.memo:
            draft.memo[self] = forbidden_hosts(draft.ledger, draft.chain)
        return Violation("it is too near a chain that it must avoid") if slot.host in draft.memo[self] else None

    def explain(self, ledger: Usage, before: RelaxedPath, after: RelaxedPath) -> Refusal:
        chain, (member, option, lost) = before.chain, lost_hosts(before, after)
        forbidden = forbidden_hosts(ledger, chain)
        others = sorted({forbidden[host][1] for host in np.flatnonzero(lost).tolist()})
        summary = (
            f"{chain.members[member].name} would run at {listed(chain.network.sites_of(lost))}, "
            f"but must keep away from {listed(others)}; {after.otherwise()}"
        )
        counts = ruled_out(ledger, chain, option, after.room.hosts[option], forbidden)
        return Refusal(Reason.ANTI_AFFINITY, summary, "nodes", 1, 0, counts)

    def may_admit(self, ledger: Usage, chain: Chain, freed: Freed) -> bool:
        if chain.anti_affinity and any((chain.key[0], name) in freed.chains for name in chain.anti_affinity.chains):
            return True
        return chain.key in freed.avoided

    def verify(self, totals: Totals, placed: RecordedPlacement) -> Iterator[str]:
        yield from _too_near(totals, placed)
        for other in sorted(totals.avoided_by.get(placed.chain.key, ())):
            yield from _too_near(totals, totals.placements[other])


def _too_near(totals: Totals, placed: RecordedPlacement) -> Iterator[str]:
    if not (rule := placed.chain.anti_affinity):
        return
    for name in rule.chains:
        if not (other := totals.placements.get((placed.chain.key[0], name))):
            continue
        ours, theirs = ([use.node.name for use in one.uses] for one in (placed, other))
        if set(ours) & set(theirs):
            yield f"{placed.name}: it shares a node with {name}"
        elif rule.scope == "Site" and any(
            _sites(network, ours) & _sites(network, theirs) for network in (placed.chain.network, other.chain.network)
        ):
            yield f"{placed.name}: it shares a site with {name}"


def _sites(network: Network, nodes: Sequence[str]) -> set[int]:
    hosts = network.hosts
    return {network.site_of_node(hosts.nodes[hosts.index[node]]) for node in nodes} - {NO_SITE}
