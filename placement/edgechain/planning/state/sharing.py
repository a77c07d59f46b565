"""Chains that share an instance, and where that instance could go so that it moves once for all of them."""

from collections import Counter
from collections.abc import Callable, Collection, Hashable, Iterable, Mapping
from functools import reduce

import numpy as np

from edgechain.api.chain import PlacementRecord
from edgechain.api.fields import Key
from edgechain.model.arrays import Bools, Floats
from edgechain.model.problem.chain import EGRESS, INGRESS, Chain


def sharing_groups(keys: Iterable[Key], ties: Callable[[Key], Iterable[Hashable]]) -> list[list[Key]]:
    """Groups the chains that have a tie in common, directly or through others. The order is kept."""
    leader = {key: key for key in keys}

    def root(key: Key) -> Key:
        while leader[key] != key:
            leader[key] = leader[leader[key]]
            key = leader[key]
        return key

    first: dict[Hashable, Key] = {}
    for key in leader:
        for tie in ties(key):
            leader[root(key)] = root(first.setdefault((key[0], tie), key))
    groups: dict[Key, list[Key]] = {}
    for key in leader:
        groups.setdefault(root(key), []).append(key)
    return list(groups.values())


def hosts_for_all_users(invalidated: Mapping[Chain, PlacementRecord], doomed: Collection[Key]) -> dict[Key, Bools]:
    """For each doomed instance with several users, the hosts that suit them all. Earlier users count for more."""
    users = Counter((chain.key[0], f.instance) for chain, record in invalidated.items() for f in record.functions)
    common: dict[Key, Bools] = {}
    for chain, record in invalidated.items():
        instances = {f.name: key for f in record.functions if (key := (chain.key[0], f.instance)) in doomed}
        moving = {m: instances[member.name] for m, member in enumerate(chain.members) if member.name in instances}
        if any(users[key] > 1 for key in moving.values()):
            near = _within_reach(chain, record, moving.keys())
            for member, key in moving.items():
                suits = near & reduce(np.logical_or, (option.hosts for option in chain.members[member].options))
                if (both := suits & common.get(key, suits)).any():
                    common[key] = both
    return common


def _within_reach(chain: Chain, record: PlacementRecord, moving: Collection[int]) -> Bools:
    """The hosts to which these members can go together, on idle links, while the others stay."""
    network = chain.network
    recorded = {function.name: network.index.get(function.site) for function in record.functions}
    sites = {m: None if m in moving else recorded.get(member.name) for m, member in enumerate(chain.members)}
    sites |= {INGRESS: network.index.get(record.ingress, chain.ingress[0]), EGRESS: chain.egress}

    done: dict[int, Floats] = {INGRESS: np.zeros(len(network.sites))}
    for start, end in chain.shape.hops:
        time, fixed = done[start], [site for site in (sites[start], sites[end]) if site is not None]
        if fixed:
            distance = network.latency_tree(fixed[0]).distance
            time = time + (distance[fixed[1]] if fixed[1:] else distance)
        if end != EGRESS:
            delay = reduce(np.minimum, (option.variant.delay for option in chain.members[end].options))
            time = time + (delay if (site := sites[end]) is None else delay[site])
        done[end] = np.maximum(done.get(end, time), time)
    return network.hosts_in(np.flatnonzero(reduce(np.maximum, done.values()) <= chain.max_latency).tolist())
