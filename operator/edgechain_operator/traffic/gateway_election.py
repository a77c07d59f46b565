"""Which pod of each gateway carries its packets. Its Service and its neighbours' tables both follow this.

An entry and an exit know each connection, so only one pod is active at a time, and it stays so for as long as it can.
The Service's selector is the record of that, from which a new leader starts.
"""

import asyncio
import time
from collections.abc import Callable, Collection
from dataclasses import dataclass

from edgechain.api import labels
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.transforms import PodView
from edgechain_operator.traffic.service_path import ForwarderId

_OVERLAP = 6
"""The seconds for which a pod that has been relieved still gets replies, while routers turn to its successor."""


@dataclass(frozen=True, slots=True)
class GatewayPods:
    """The pods of one gateway, by what they are for."""

    active: PodView | None = None
    alternates: tuple[PodView, ...] = ()
    """The other replicas, in the order in which they would take over."""
    overlapping: tuple[PodView, ...] = ()
    """Those that a router may reach too: the active pod's successor, and the pod that it has just relieved."""

    @property
    def all(self) -> list[PodView]:
        return list({pod.uid: pod for pod in (self.active, *self.alternates, *self.overlapping) if pod}.values())


def deployment_of(pod: PodView) -> str:
    """Even once it is being deleted."""
    return pod.instance or (pod.load and pod.load.instance) or ""


def is_running(pod: PodView) -> bool:
    return bool(pod.forwarder and pod.forwarder.containers)


class GatewayElection:
    """Chooses among each gateway's pods."""

    def __init__(self, cache: Cache) -> None:
        self.listeners: list[Callable[[ForwarderId], None]] = []
        """Called with a gateway whose pods have changed, or have changed parts."""
        self.lost: frozenset[str] = frozenset()
        """The UIDs of the pods that answer neither their neighbours nor the operator."""
        self._cache = cache
        self._elected: dict[ForwarderId, GatewayPods] = {}
        self._relieved: dict[str, float] = {}

    def clear(self) -> None:
        self.lost, self._elected, self._relieved = frozenset(), {}, {}

    def keep(self, exists: Callable[[ForwarderId], object]) -> None:
        """Forget the other gateways."""
        self._elected = {gateway: pods for gateway, pods in self._elected.items() if exists(gateway)}

    def pods(self, gateway: ForwarderId) -> GatewayPods:
        if gateway not in self._elected:
            self._elected[gateway] = self._elect(gateway, None)
        return self._elected[gateway]

    def is_lost(self, gateway: ForwarderId) -> bool:
        """Whether it has pods, and none that answers."""
        return bool(self.lost and (active := self.pods(gateway).active) and active.uid in self.lost)

    def set_lost(self, lost: Collection[str]) -> None:
        changed, self.lost = self.lost.symmetric_difference(lost), frozenset(lost)
        for gateway, pods in list(self._elected.items()) if changed else ():
            if any(pod.uid in changed for pod in pods.all):
                self.review(gateway)

    def review(self, gateway: ForwarderId) -> None:
        """Elect again, if this is a gateway that anyone has asked about."""
        if gateway not in self._elected:
            return
        before, now = self._elected[gateway].active, time.monotonic()
        self._relieved = {uid: until for uid, until in self._relieved.items() if until > now}
        if before and (after := self._elect(gateway, before).active) and after.uid != before.uid:
            self._relieved[before.uid] = now + _OVERLAP
            asyncio.get_running_loop().call_later(_OVERLAP + 0.1, self.review, gateway)
        self._elected[gateway] = self._elect(gateway, before)
        for listener in self.listeners:
            listener(gateway)

    def _elect(self, gateway: ForwarderId, incumbent: PodView | None) -> GatewayPods:
        pods, service = self._cache.pods_by_forwarder[gateway].values(), self._cache.services.items.get(gateway)
        selected = (service.spec.get("selector") or {}).get(labels.INSTANCE) if service else None
        holder = deployment_of(incumbent) if incumbent else selected

        def rank(pod: PodView) -> tuple[object, ...]:
            """Of one replica's pods the newest wins, once it is ready. One that is being deleted is not ready."""
            fitness = not is_running(pod), pod.uid in self.lost, not pod.ready
            return *fitness, deployment_of(pod) != holder, deployment_of(pod), -pod.created, pod.uid

        if not pods:
            return GatewayPods()
        active, *others = sorted(pods, key=rank)
        alternates = (pod for pod in others if pod.instance and is_running(pod))
        overlapping = (pod for pod in others if pod.instance == deployment_of(active) or pod.uid in self._relieved)
        return GatewayPods(
            active, tuple(p for p in alternates if p.instance != deployment_of(active)), tuple(overlapping)
        )
