"""What the gateways' probes have found dead, and where their entries have switched to a standby."""

import time
from collections.abc import Callable

from edgechain.api.fields import Key
from edgechain_forwarder.report import INTERVAL, Faults
from edgechain_operator.traffic.measurements import key_of
from edgechain_operator.traffic.service_path import ForwarderId
from edgechain_operator.traffic.switchover import Switchover

_FRESH_FOR = 2.5 * INTERVAL
_NONE = Faults()


class FaultReports:
    """The latest report of each gateway's pod that has found any fault."""

    def __init__(self, switchover: Switchover) -> None:
        self.listeners: list[Callable[[Key], None]] = []
        """Called with a chain of whose paths there is news."""
        self.report_listeners: list[Callable[[], None]] = []
        self._switchover = switchover
        self._reports: dict[str, tuple[ForwarderId, Faults, float]] = {}
        """By the pod's UID, each with the time at which it came."""

    def clear(self) -> None:
        self._reports = {}

    def accept(self, gateway: ForwarderId, pod: str, faults: Faults) -> None:
        _, before, _ = self._reports.pop(pod, (None, _NONE, None))
        if faults:
            self._reports[pod] = gateway, faults, time.monotonic()
        for chain in {*before.down, *before.failovers, *faults.down, *faults.failovers} if faults != before else ():
            for listener in self.listeners:
                listener(key_of(chain))
        for on_report in self.report_listeners:
            on_report()

    def current(self) -> list[tuple[ForwarderId, Faults]]:
        """Those that are too old are dropped first."""
        for pod, (gateway, _, came) in list(self._reports.items()):
            if time.monotonic() - came > _FRESH_FOR:
                self.accept(gateway, pod, _NONE)
        return [(gateway, faults) for gateway, faults, _ in self._reports.values()]

    def of(self, gateway: ForwarderId) -> Faults:
        """By the word of its active pod."""
        pod = self._switchover.endpoints.pod(gateway) if self._reports else None
        return self._reports[pod.uid][1] if pod and pod.uid in self._reports else _NONE

    def down(self, chain: Key) -> tuple[int, ...]:
        """The IDs of the paths whose probes do not return."""
        return self._of_entry(chain).down.get("/".join(chain), ())

    def failovers(self, chain: Key) -> tuple[int, ...]:
        """The IDs of the standbys that have been given packets."""
        return self._of_entry(chain).failovers.get("/".join(chain), ())

    def _of_entry(self, chain: Key) -> Faults:
        paths = self._switchover.paths(chain)
        return self.of(paths[0].service_path.entry.forwarder_id) if paths else _NONE
