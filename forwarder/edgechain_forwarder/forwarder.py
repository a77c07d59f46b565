"""Programs the pod from a table, stops forwarding when the function dies, and remembers both across a restart."""

import json
import logging
import os
import threading
from dataclasses import asdict
from pathlib import Path

from edgechain_forwarder import routing
from edgechain_forwarder.guard import Guard
from edgechain_forwarder.kernel import KernelError, Nftables
from edgechain_forwarder.ruleset import STOP, exemption, ruleset
from edgechain_forwarder.table import Table
from edgechain_forwarder.zones import Zones

log = logging.getLogger(__name__)

_FILE = "table.json"
"""A gateway's startup probe waits for it."""


def last_programmed(state: Path) -> tuple[Table | None, Zones]:
    try:
        saved = json.loads((state / _FILE).read_bytes())
    except FileNotFoundError:
        return None, Zones()
    return Table.read(saved["table"]), Zones(**saved["zones"])


class Forwarder:
    """The owner of one pod's tunnels, routes and nftables rules."""

    def __init__(self, state: Path, operator: str) -> None:
        self._state = state
        self.table, self._zones = last_programmed(state)
        self._nftables, self._guard, self._lock = Nftables(), Guard(self._stop), threading.Lock()
        self._nftables.run(exemption(operator))

    def program(self, table: Table) -> str:
        """Returns why it forwards nothing even so, if the operator cannot know that. Raises KernelError."""
        self._zones.assign(pipe.zone for pipe in table.pipes)
        routing.program(table, lambda: self._load(table))
        self.table = table
        draft = self._state / f"{_FILE}.new"
        draft.write_text(json.dumps({"table": asdict(table), "zones": asdict(self._zones)}))
        draft.replace(self._state / _FILE)
        with self._lock:
            return "" if self._guard.are_running(table.function or ()) else "it cannot see the function's processes"

    def _load(self, table: Table) -> None:
        with self._lock:
            admit = table.function != () and self._guard.are_running(table.function or ())
            self._nftables.run(ruleset(table, self._zones.numbers, admit=admit))

    def _stop(self, container: str) -> None:
        with self._lock:
            if not self._guard.has_died(container):
                return
            try:
                self._nftables.run(STOP)
            except KernelError:
                log.exception("cannot stop forwarding")
                os._exit(1)  # which takes the ruleset along
        log.warning("the function has stopped, so its packets are dropped")
