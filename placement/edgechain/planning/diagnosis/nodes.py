"""Refusals for want of a node: none is eligible, none has room, or none is far enough from another chain."""

from collections import Counter
from collections.abc import Callable
from dataclasses import replace
from functools import reduce

import numpy as np

from edgechain.algorithms.search.layers import ResidualCapacity
from edgechain.api.conditions import Reason, Refusal
from edgechain.api.units import format_amount, format_rate, listed
from edgechain.model.arrays import Bools, Ints
from edgechain.model.ledger.draft import Draft
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.problem.chain import Chain, Member, Option
from edgechain.model.problem.variant import Variant
from edgechain.planning.diagnosis.relaxed_path import RelaxedPath


def _title(member: Member, option: Option) -> str:
    named = len(member.options) > 1 or option.variant.gpu
    return f"{member.name} ({option.variant.processor} variant)" if named else member.name


def _reason(variant: Variant, resource: str) -> Reason:
    on_gpu = variant.gpu and resource in (variant.gpu.resource, "capacity")
    return Reason.INSUFFICIENT_GPU if on_gpu else Reason.INSUFFICIENT_COMPUTE


def _needs(variant: Variant, rate: int) -> list[tuple[str, int]]:
    """The GPU first: on a node without one, that is what to say."""
    return sorted(variant.requests(rate).items(), key=lambda need: _reason(variant, need[0]) != Reason.INSUFFICIENT_GPU)


def _shortest(variant: Variant, rate: int, free: Callable[[str], Ints]) -> tuple[str, int, int]:
    """The resource that rules out the last of some hosts, which is the one to add; the need; the most that is free."""
    left: Bools | np.bool_ = np.True_
    for resource, needed in _needs(variant, rate):
        available = int(free(resource).max(initial=0, where=left))
        if available < needed:
            break
        left = left & (free(resource) >= needed)
    return resource, needed, available


def _amount(resource: str, amount: int) -> str:
    return "a pod slot" if resource == "pods" else f"{format_amount(resource, amount)} {resource}"


def _ruled_out(ledger: Ledger, chain: Chain, option: Option, usable: Bools) -> tuple[tuple[str, int], ...]:
    """Every node of the cluster under the first cause that excludes it. `usable` ones have room, but no way in time."""
    variant = option.variant
    causes = Counter(filter(None, variant.filter_reasons))
    causes["outside the sites allowed"] = int((variant.eligible & ~option.hosts).sum())
    left = option.hosts.copy()
    forbidden = list(ledger.forbidden_hosts(chain))
    causes["by anti-affinity"] = int(left[forbidden].sum())
    left[forbidden] = False
    causes["out of reach"] = int((left & usable).sum())
    left &= ~usable
    for resource, amount in _needs(variant, chain.rate):
        short = left & (ledger.nodes.free(resource) < amount)
        causes[f"short of {resource}"] = int(short.sum())
        left &= ~short
    return tuple((+causes).most_common())


def _lack(ledger: Ledger, chain: Chain, member: Member, option: Option, among: Bools, where: str) -> Refusal:
    """What an option lacks on some hosts, none of which has room for it."""
    variant, title = option.variant, _title(member, option)
    if not among.any():
        return Refusal(Reason.NO_ELIGIBLE_NODE, f"no node may run {title}", "nodes", 1, 0)
    if chain.rate > variant.capacity:
        rate, capacity = format_rate(chain.rate), format_rate(variant.capacity)
        summary = f"the rate is {rate}, and one instance of {title} carries {capacity}"
        if (share := chain.network.spec.placement.load_factor) < 1:
            summary += f" at loadFactor {share:g}"
        return Refusal(_reason(variant, "capacity"), summary, "capacity", chain.rate, variant.capacity)
    resource, needed, available = _shortest(variant, chain.rate, lambda name: ledger.nodes.free(name)[among])
    summary = (
        f"{title} needs {_amount(resource, needed)}, "
        f"and the most free on {where} is {format_amount(resource, available)}"
    )
    if any(ledger.instances.pool(variant, host) for host in np.flatnonzero(among).tolist()) and variant.shared:
        spare = max(int(ledger.instances.residual(variant)[among].max()), 0)
        state = f"have at most {format_rate(spare)} to spare for a rate of {format_rate(chain.rate)}"
        summary += f"; its running instances {state if spare else 'are full'}"
    return Refusal(_reason(variant, resource), summary, resource, needed, available)


def nowhere(ledger: Ledger, chain: Chain, room: ResidualCapacity) -> Refusal | None:
    """If some member has no host at all in this room."""
    if not len(chain.network.hosts):
        return Refusal(Reason.NO_ELIGIBLE_NODE, "there are no Nodes at all", "nodes", 1, 0)
    for member in chain.members:
        if not any(room.hosts[option].any() for option in member.options):
            lacks = {}
            for option in member.options:
                among = option.hosts.copy()
                among[list(ledger.forbidden_hosts(chain))] = False
                lacks[option] = _lack(ledger, chain, member, option, among, "an eligible node")
            main = min(lacks, key=lambda option: lacks[option].reason is Reason.NO_ELIGIBLE_NODE)
            lack = lacks.pop(main)  # its summary goes last, next to the counts that belong to it
            summary = "; ".join(each.summary for each in (*lacks.values(), lack))
            return replace(lack, summary=summary, ruled_out=_ruled_out(ledger, chain, main, room.hosts[main]))
    return None


def no_common_site(chain: Chain, room: ResidualCapacity) -> Refusal | None:
    """If the chain is colocated, and no site is eligible for all its members."""
    if not chain.colocate:
        return None
    network = chain.network
    sites = {
        member.name: set(network.site_of[reduce(np.logical_or, (room.hosts[o] for o in member.options))].tolist())
        for member in chain.members
    }
    if set.intersection(*sites.values()):
        return None
    each = "; ".join(f"{name} can run at {listed(network.names(sorted(at)))}" for name, at in list(sites.items())[:4])
    return Refusal(
        Reason.NO_ELIGIBLE_NODE, f"colocate is set, and no one site can run all functions: {each}", "nodes", 1, 0
    )


def _displaced(before: RelaxedPath, after: RelaxedPath) -> tuple[int, Option, Bools]:
    """A member that has lost its place on the way that was open, with the hosts that it lost."""
    chain = before.chain
    for member in range(len(chain.members)):
        option, there = before.option(member), chain.network.hosts_in([before.sites[member]])
        if (before.room.hosts[option] & there).any() and not (after.room.hosts[option] & there).any():
            return member, option, before.room.hosts[option] & there
    # With parallel stages the way is only one of those that the bound rests on.
    return next(
        (index, option, lost)
        for index, member in enumerate(chain.members)
        for option in member.options
        if (lost := before.room.hosts[option] & ~after.room.hosts[option]).any()
    )


def _at(chain: Chain, hosts: Bools) -> str:
    return listed(chain.network.names(sorted(set(chain.network.site_of[hosts].tolist()))))


def anti_affinity(ledger: Ledger, chain: Chain, before: RelaxedPath, after: RelaxedPath) -> Refusal:
    member, option, lost = _displaced(before, after)
    forbidden = ledger.forbidden_hosts(chain)
    others = sorted({forbidden[host][1] for host in np.flatnonzero(lost).tolist()})
    summary = (
        f"{chain.members[member].name} would run at {_at(chain, lost)}, "
        f"but must keep away from {listed(others)}; {after.otherwise()}"
    )
    return Refusal(
        Reason.ANTI_AFFINITY, summary, "nodes", 1, 0, _ruled_out(ledger, chain, option, after.room.hosts[option])
    )


def shortage(ledger: Ledger, chain: Chain, before: RelaxedPath, after: RelaxedPath) -> Refusal:
    if refusal := nowhere(ledger, chain, after.room):
        return refusal
    member, option, lost = _displaced(before, after)
    lack = _lack(ledger, chain, chain.members[member], option, lost, f"a node at {_at(chain, lost)}")
    ruled_out = _ruled_out(ledger, chain, option, after.room.hosts[option])
    return replace(lack, summary=f"{lack.summary}; {after.otherwise()}", ruled_out=ruled_out)


def crowding(ledger: Ledger, way: RelaxedPath) -> Refusal | None:
    """If members that each fit at their site on this way do not fit together."""
    chain, draft = way.chain, Draft(ledger, way.chain)
    for member in range(len(chain.members)):
        option, site = way.option(member), way.sites[member]
        hosts = [host for host in chain.network.hosts_at[site] if way.room.hosts[option][host]]
        if slot := next((slot for host in hosts for slot in draft.slots_on(option, host)), None):
            draft.slots.append(slot)
            continue
        left = {
            resource: np.array([draft.free(resource, host) for host in hosts], dtype=np.int64)
            for resource in option.variant.requests(chain.rate)
        }
        resource, needed, available = _shortest(option.variant, chain.rate, left.__getitem__)
        summary = (
            f"the functions fit one by one but not together: at {chain.network.sites[site]}, "
            f"{_title(chain.members[member], option)} needs {_amount(resource, needed)}, "
            f"and the functions before it leave {format_amount(resource, available)}"
        )
        return Refusal(_reason(option.variant, resource), summary, resource, needed, available)
    return None
