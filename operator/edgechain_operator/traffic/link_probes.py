"""Has the gateways at the two ends of a link probe each other, for networks with `linkMetrics.gatewayProbes`.

Each end probes by itself, since a site that a dead link has cut off cannot report that.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from edgechain.api.fields import Key
from edgechain.api.network import EdgeNetwork
from edgechain.link_metrics.readings import PROBED_LATENCY, PROBED_LOSS
from edgechain.link_metrics.samples import Ends
from edgechain_forwarder.report import Probes
from edgechain_forwarder.table import Role
from edgechain_operator.cache.informers import Cache
from edgechain_operator.traffic.measurements import Measurements
from edgechain_operator.traffic.service_path import ForwarderId, NoServicePathError, PathHop
from edgechain_operator.traffic.switchover import Switchover
from edgechain_operator.traffic.tables import ChainEntries, link_entries


class _Direction(NamedTuple):
    network: str
    prober: PathHop
    reflector: PathHop


class LinkProbes:
    """Publishes each direction of each link like a chain that has no namespace, and reads the outcome."""

    def __init__(self, cache: Cache, switchover: Switchover, measurements: Measurements) -> None:
        self._cache, self._switchover, self._measurements = cache, switchover, measurements
        self._directions: dict[Key, _Direction] = {}
        self._at: dict[ForwarderId, list[Key]] = {}
        self._published: dict[Key, dict[ForwarderId, ChainEntries]] = {}

    def start(self) -> None:
        """After the switchover has."""
        self._directions, self._published = {}, {}
        self.on_network()

    def samples(self, network: str) -> dict[str, dict[Ends, float]]:
        """The latency one way and the loss of each link. The worse direction counts."""
        latency: dict[Ends, float] = {}
        loss: dict[Ends, float] = {}
        for key, direction in self._directions.items():
            if direction.network == network and (probes := self._probes(key, direction)):
                ends = frozenset((direction.prober.site, direction.reflector.site))
                loss[ends] = max(probes.loss, loss.get(ends, 0))
                if probes.round_trip:
                    latency[ends] = max(probes.round_trip / 2, latency.get(ends, 0))
        return {PROBED_LATENCY: latency, PROBED_LOSS: loss}

    def on_network(self, *_: object) -> None:
        before, self._directions = self._directions, dict(self._wanted()) if self._switchover.is_leading else {}
        self._at = defaultdict(list)
        for key, direction in self._directions.items():
            for hop in (direction.prober, direction.reflector):
                self._at[hop.forwarder_id].append(key)
        for key in {**before, **self._directions} if self._switchover.is_leading else ():
            if before.get(key) != self._directions.get(key):
                self._publish(key)

    def on_election(self, gateway: ForwarderId) -> None:
        for link in self._at.get(gateway, ()) if self._switchover.is_leading else ():
            self._publish(link)

    def _wanted(self) -> Iterator[tuple[Key, _Direction]]:
        for (_, name), network in self._cache.networks.items.items():
            if not (
                isinstance(network, EdgeNetwork) and (metrics := network.spec.link_metrics) and metrics.gateway_probes
            ):
                continue
            try:
                _, gateways = self._switchover.gateway_index.steering(name)
            except NoServicePathError:
                continue
            links = [
                (link.from_, link.to) for link in network.spec.links if link.from_ in gateways and link.to in gateways
            ]
            for near, far in (*links, *((far, near) for near, far in links)):
                zone = f"link:{name}:{near}:{far}"
                ends = ((near, Role.PROBER), (far, Role.REFLECTOR))
                yield (
                    ("", zone),
                    _Direction(name, *(PathHop(gateways[at], at, role, zone, (zone, role)) for at, role in ends)),
                )

    def _publish(self, key: Key) -> None:
        direction = self._directions.get(key)
        hops = (direction.prober, direction.reflector) if direction else ()
        vnis = self._switchover.vnis.assign(key, hops)
        pods = {hop: self._switchover.endpoints.pod(hop.forwarder_id) for hop in hops}
        addresses = {hop: pod.address for hop, pod in pods.items() if pod and pod.address and pod.containers}
        entries = link_entries(key[1], addresses, vnis) if len(addresses) == len(hops) else {}
        self._switchover.table_sync.publish(key, self._published.pop(key, {}), entries)
        if entries:
            self._published[key] = entries

    def _probes(self, key: Key, direction: _Direction) -> Probes | None:
        """Only if both ends take part. Otherwise lost probes would say nothing of the link."""
        table_sync, uids = self._switchover.table_sync, {}
        for forwarder_id, entries in self._published.get(key, {}).items():
            pod = self._switchover.endpoints.pod(forwarder_id)
            if not pod or table_sync.is_old(pod.uid) or table_sync.confirmed(pod.uid, key) != entries:
                return None
            uids[forwarder_id] = pod.uid
        return self._measurements.link(uids[direction.prober.forwarder_id], key[1]) if uids else None
