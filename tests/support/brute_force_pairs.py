"""Tries every pair of placements, to say whether a chain can have a standby. It uses nothing of the planner's rules.

Every route must take a site or a link if, without it, the egress or all the sites that could run some function are
out of the ingress's reach.
"""

from dataclasses import replace
from functools import cache
from itertools import combinations, pairwise, product

import networkx as nx


def _passed(choice):
    """The sites of its routes, and the links as pairs."""
    links = {frozenset(ends) for path in choice.paths for ends in pairwise(path)}
    return links.union(*choice.paths)


def _unavoidable(world, chain, ingress):
    network = world.network
    graph = nx.Graph(list(network.graph.index))
    graph.add_nodes_from(range(len(network.sites)))

    def could_run(option, host):
        needs = option.variant.requests(chain.rate).items()
        fits = all(amount <= network.hosts.nodes[host].allocatable.get(name, 0) for name, amount in needs)
        return option.hosts[host] and fits and chain.rate <= option.variant.capacity

    hosts = range(len(network.hosts))
    stops = [{network.site_of[h] for o, h in product(m.options, hosts) if could_run(o, h)} for m in chain.members]
    stops += [] if chain.egress is None else [{chain.egress}]
    found = {ingress, chain.egress}
    for part in (*(site for site in graph if site != ingress), *map(frozenset, graph.edges)):
        rest = nx.restricted_view(graph, *(([], [tuple(part)]) if isinstance(part, frozenset) else ([part], [])))
        if any(sites.isdisjoint(nx.node_connected_component(rest, ingress)) for sites in stops):
            found.add(part)
    return found


def has_pair(world, chain):
    """For one more chain. Two paths on different nodes compete for nothing, since only one of them carries traffic."""
    unavoidable = cache(lambda ingress: _unavoidable(world, chain, ingress))

    def needs(choice):
        nodes = {("node", instance.host) for instance in choice.instances}
        if chain.standby.scope == "Node":
            return frozenset(nodes)
        stops = {("stop", i.site) for i in choice.instances if i.site not in (choice.ingress, chain.egress)}
        return frozenset(nodes | stops | (_passed(choice) - unavoidable(choice.ingress)))

    for ingress in chain.ingress:
        choices = world.placements(replace(chain, ingress=(ingress,)), every_route=chain.standby.scope == "Site")
        if any(one.isdisjoint(other) for one, other in combinations(set(map(needs, choices)), 2)):
            return True
    return False
