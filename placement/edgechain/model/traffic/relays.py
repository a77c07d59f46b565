"""Which gateways may relay a path that has a twin. Of an active path and its standby, each is the other's twin."""

from collections.abc import Mapping

from edgechain.api.placement import PlacementRecord


def shared_relays(record: PlacementRecord, twin: PlacementRecord, lone_nodes: Mapping[str, str]) -> set[str]:
    """The sites where a path must not be relayed, or the loss of one node would take both it and its twin.

    `lone_nodes` has the node of each gateway with one replica.
    """
    own, theirs = ({function.node for function in one.functions} for one in (record, twin))
    passed = {site for route in twin.routes for site in route.path[1:-1]}
    gives_way = (record.path_id or 0) > (twin.path_id or 0)
    return {
        site
        for site, node in lone_nodes.items()
        if node in theirs or (gives_way and site in passed and node not in own)
    }
