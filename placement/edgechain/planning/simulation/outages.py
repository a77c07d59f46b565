"""Nodes, links and sites that a what-if takes away, by the names that a person gives them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Self

from edgechain.api.fields import suggestion
from edgechain.api.network import EdgeNetwork
from edgechain.api.units import listed
from edgechain.inputs.errors import InputError
from edgechain.model.cluster.snapshot import Invalid, Snapshot
from edgechain.model.resolver import Resolver
from edgechain.model.topology.network import Network

Ends = tuple[str, str]
_SEPARATORS = ",:-"
"""A site's name has no comma or colon. It may have a dash, which will do wherever it leaves no doubt."""


@dataclass(frozen=True, slots=True)
class Outages:
    """The nodes and links that a what-if treats as failed."""

    nodes: tuple[str, ...]
    links: tuple[Ends, ...]
    title: str = ""
    """What has been lost, as it was named. A site stands for all its nodes and links."""

    @classmethod
    def named(cls, snapshot: Snapshot, nodes: Sequence[str], links: Sequence[str], sites: Sequence[str] = ()) -> Self:
        """A link is named by its two sites. Raises InputError with every name that is unknown."""
        problems = [f"--without-node: {_no_node(snapshot, name)}" for name in nodes if name not in snapshot.nodes]
        spellings = _spellings(snapshot) if links else {}
        meant = {name: sorted(spellings.get(name.replace(" ", ""), ())) for name in links}
        for name, found in meant.items():
            if not found:
                problems.append(f"--without-link: {_no_link(snapshot, name)}")
            elif len(found) > 1:
                problems.append(f"--without-link: {name} could be {' or '.join(map(','.join, found))}; write it so")
        known = site_outages(Resolver(snapshot).networks.values()) if sites else {}
        problems += [
            f"--without-site: there is no site {name}{suggestion(name, known)}" for name in sites if name not in known
        ]
        if problems:
            raise InputError(problems)
        cut = [found[0] for found in meant.values()]
        words = [f"the node {node}" for node in nodes] + [f"the link between {one} and {other}" for one, other in cut]
        return cls(
            tuple(dict.fromkeys((*nodes, *(node for site in sites for node in known[site].nodes)))),
            tuple(dict.fromkeys((*cut, *(link for site in sites for link in known[site].links)))),
            ", ".join(dict.fromkeys((*words, *(f"the site {site}" for site in sites)))),
        )

    def __bool__(self) -> bool:
        return bool(self.nodes or self.links or self.title)

    def apply(self, snapshot: Snapshot) -> Snapshot:
        """The nodes are not Ready and past their grace, and the links are down in every network that has them."""
        nodes = {name: replace(snapshot.nodes[name], ready=False) for name in self.nodes}
        networks = {name: self._without_links(network) for name, network in snapshot.networks.items()}
        return replace(snapshot, nodes=snapshot.nodes | nodes, networks=networks)

    def _without_links(self, network: EdgeNetwork | Invalid) -> EdgeNetwork | Invalid:
        if isinstance(network, Invalid) or not self.links:
            return network
        links = tuple(link for link in network.spec.links if link_ends(link.from_, link.to) not in self.links)
        return network.model_copy(update={"spec": network.spec.model_copy(update={"links": links})})


def site_outages(networks: Iterable[Network]) -> dict[str, Outages]:
    """The loss of each site, which takes its nodes and links from every network that has a site of that name."""
    nodes: dict[str, set[str]] = defaultdict(set)
    links: dict[str, set[Ends]] = defaultdict(set)
    for network in networks:
        for site, hosts in zip(network.sites, network.hosts_at, strict=True):
            nodes[site].update(network.hosts.nodes[host].name for host in hosts)
        for link in network.spec.links:
            for site in (link.from_, link.to):
                links[site].add(link_ends(link.from_, link.to))
    return {site: Outages(tuple(sorted(own)), tuple(sorted(links[site]))) for site, own in nodes.items()}


def link_ends(one: str, other: str) -> Ends:
    return min(one, other), max(one, other)


def _both_ways(snapshot: Snapshot) -> list[Ends]:
    links = [link for n in snapshot.networks.values() if isinstance(n, EdgeNetwork) for link in n.spec.links]
    return [ends for link in links for ends in ((link.from_, link.to), (link.to, link.from_))]


def _spellings(snapshot: Snapshot) -> dict[str, set[Ends]]:
    spellings = defaultdict(set)
    for ends in _both_ways(snapshot):
        for separator in _SEPARATORS:
            spellings[separator.join(ends)].add(link_ends(*ends))
    return spellings


def _no_node(snapshot: Snapshot, name: str) -> str:
    for network in Resolver(snapshot).networks.values():
        if name in network.index:
            nodes = listed(network.hosts.nodes[host].name for host in network.hosts_at[network.index[name]])
            return f"{name} is a site, not a node; {f'its nodes are {nodes}' if nodes else 'it has no nodes'}"
    return f"there is no Node {name}{suggestion(name, snapshot.nodes)}"


def _no_link(snapshot: Snapshot, name: str) -> str:
    links = _both_ways(snapshot)
    one, _, other = name.replace(" ", "").replace(":", ",").partition(",")
    sites = {start for start, _ in links}
    if one in sites and other in (*sites, ""):
        neighbours = listed(sorted({end for start, end in links if start == one}))
        problem = f"no link joins {one} and {other}" if other else f"{one} is a site, and a link is SITE,SITE"
        return f"{problem}; {one} has links to {neighbours}"
    return f"there is no link {name}{suggestion(name, map(','.join, links)) or '; name its ends as SITE,SITE'}"
