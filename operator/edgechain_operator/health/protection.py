"""Whether the standbys that the planner has placed could take over just now."""

from collections.abc import Iterator

from edgechain.api.chain import ServiceChainStatus
from edgechain.api.conditions import Condition, ProtectionReason
from edgechain.api.fields import Key, Metadata
from edgechain_operator.health.readiness import Readiness
from edgechain_operator.traffic.fault_reports import FaultReports
from edgechain_operator.traffic.switchover import Switchover


class Protection:
    """Completes the planner's Protected with what takes a cluster to know."""

    def __init__(self, readiness: Readiness, switchover: Switchover, faults: FaultReports) -> None:
        self._readiness, self._switchover, self._faults = readiness, switchover, faults

    def condition(self, chain: Metadata, status: ServiceChainStatus, planned: Condition) -> Condition:
        if planned.status != "True":
            return planned
        if lack := next(self._lacks(chain, status), None):
            return planned.model_copy(update={"status": "False", "reason": lack[0].value, "message": lack[1]})
        message = planned.message
        if sites := self._shared_gateways(chain.key):
            message += f"; both paths need the node of the gateway at {' and '.join(sites)}, which has one replica"
        return planned.model_copy(update={"reason": ProtectionReason.STANDBY_READY.value, "message": message})

    def _lacks(self, chain: Metadata, status: ServiceChainStatus) -> Iterator[tuple[ProtectionReason, str]]:
        key, table_sync = chain.key, self._switchover.table_sync
        if too_old := self._switchover.too_old_for_paths(key):
            yield ProtectionReason.FORWARDER_TOO_OLD, too_old.message
        if any(table_sync.is_old(pod.uid) for path in self._switchover.paths(key) for pod in path.in_use.pods.values()):
            yield ProtectionReason.FORWARDER_TOO_OLD, "a forwarder is too old for probes; set a newer traffic.image"
        if self._readiness.failovers(key, status):
            yield ProtectionReason.STANDBY_NOT_READY, "the standby has just taken over"
        for standby in status.placements.standbys:
            if (ready := self._readiness.of_path(chain, standby, status.observed_generation)).status != "True":
                yield ProtectionReason.STANDBY_NOT_READY, f"the standby is not ready: {ready.message}"
            if standby.id in self._faults.down(key):
                yield ProtectionReason.STANDBY_DOWN, "probes are lost on the standby, though its pods are ready"

    def _shared_gateways(self, key: Key) -> list[str]:
        """The sites where a path enters or leaves by a lone replica, on a node that its twin needs too."""
        paths, gateways, sites = self._switchover.paths(key), self._switchover.gateway_index, set()
        for path in paths:
            twins = [one for one in paths if one is not path and one.service_path.share == path.service_path.share]
            needed = {pod.node for twin in twins for pod in twin.in_use.pods.values()}
            for hop in (path.service_path.entry, path.service_path.exit):
                pod = path.in_use.pods.get(hop.forwarder_id)
                if pod and pod.node in needed and not gateways.has_replicas(hop.forwarder_id):
                    sites.add(hop.site)
        return sorted(sites)
