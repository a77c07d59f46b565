"""The table that is programmed, with the numbers that its chains have in the kernel. It outlasts a restart.

Each chain has a file of its own, so that a change takes the same time however many there are.
"""

import hashlib
import json
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from edgechain_forwarder.numbering import Numbering
from edgechain_forwarder.table import Pipe, Port, Section, Table

_SETTINGS = "table.json"
"""A gateway's startup probe waits for it."""


@dataclass(frozen=True, slots=True)
class Chain:
    """One chain's section, with the slot of each of its pipes and the number of each of its zones."""

    section: Section
    slots: dict[str, int]
    zones: dict[str, int]


def write_json(path: Path, content: object) -> None:
    draft = path.with_suffix(".new")
    draft.write_text(json.dumps(content))
    draft.replace(path)


def _chain(data: dict[str, Any]) -> Chain:
    ports, pipes = data["section"]["ports"], data["section"]["pipes"]
    return Chain(Section(tuple(map(Port.read, ports)), tuple(map(Pipe.read, pipes))), data["slots"], data["zones"])


class State:
    """The settings and the chains of one forwarder."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.settings: Table | None = None
        """The table without its ports and pipes. None until one has been programmed."""
        last = [0, 0]
        saved = json.loads((folder / _SETTINGS).read_bytes()) if (folder / _SETTINGS).exists() else {}
        if "last" in saved:  # the first release's file has none, and is met if a container restarts with a moved tag
            self.settings, last = Table.read(saved["table"]), saved["last"]
        found = [_chain(json.loads(path.read_bytes())) for path in folder.glob("chain-*.json")]
        self.chains = {chain.section.pipes[0].chain: chain for chain in found}
        self._slots = Numbering(
            {f"{c}/{k}": n for c, own in self.chains.items() for k, n in own.slots.items()}, last[0]
        )
        self._zones = Numbering(
            {f"{c}/{k}": n for c, own in self.chains.items() for k, n in own.zones.items()}, last[1]
        )

    def update(self, table: Table) -> dict[str, Chain | None]:
        """Take a table in. Returns each chain that has changed, as it was before."""
        self.settings, sections = replace(table, ports=(), pipes=(), changed=None), table.sections()
        before = {}
        for name in {**self.chains, **sections} if table.changed is None else table.changed:
            old = self.chains.get(name)
            if (old and old.section) != sections.get(name):
                before[name] = old
                self._replace(name, old, sections.get(name))
        return before

    def commit(self) -> None:
        """Record that the settings are programmed."""
        assert self.settings
        write_json(
            self._folder / _SETTINGS, {"table": asdict(self.settings), "last": [self._slots.last, self._zones.last]}
        )

    def _replace(self, name: str, old: Chain | None, section: Section | None) -> None:
        pipes = section.pipes if section else ()
        slots = {pipe.name: self._slots.acquire(f"{name}/{pipe.name}") for pipe in pipes}
        zones = {pipe.zone: self._zones.acquire(f"{name}/{pipe.zone}") for pipe in pipes}
        if old:
            for numbering, unused in ((self._slots, old.slots.keys() - slots), (self._zones, old.zones.keys() - zones)):
                for key in unused:
                    numbering.release(f"{name}/{key}")
        path = self._folder / f"chain-{hashlib.sha256(name.encode()).hexdigest()[:32]}.json"
        if section:
            self.chains[name] = Chain(section, slots, zones)
            write_json(path, asdict(self.chains[name]))
        else:
            del self.chains[name]
            path.unlink()
