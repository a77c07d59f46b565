"""Programs the pod from tables, stops forwarding while the function is down, and counts what passes."""

import collections
import logging
import math
import os
import queue
import threading
import time
from collections.abc import Collection, Mapping
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from edgechain_forwarder import elements, report, routes, routing, ruleset
from edgechain_forwarder.choices import Choices
from edgechain_forwarder.counters import Counters
from edgechain_forwarder.guard import Guard
from edgechain_forwarder.kernel import KernelError, Nftables
from edgechain_forwarder.liveness import Health
from edgechain_forwarder.prober import Prober, Subject
from edgechain_forwarder.report import Counts, Faults, Probes
from edgechain_forwarder.state import Chain, State
from edgechain_forwarder.table import Table

log = logging.getLogger(__name__)


def _shape(settings: Table | None) -> object:
    """The settings that every entry depends on."""
    return settings and (replace(settings, function=(), containers=(), is_passive=False), settings.function is None)


class Forwarder:
    """The owner of one pod's tunnels, routes and nftables rules.

    It counts how many chains need each entry in the kernel, so a change touches only what the changed chains need.
    """

    def __init__(self, folder: Path, nftables: Nftables) -> None:
        self._state, self._nftables, self._counters = State(folder), nftables, Counters(nftables)
        self._guard = Guard(self._on_function)
        self._changes_of_health = queue.SimpleQueue[str]()
        self._choices = Choices(self._state, folder)
        self.faults, self.has_new_faults = Faults(), threading.Event()
        """A sidecar has none, since the operator would not take a tenant's word."""
        self.idle_since: float | None = -math.inf
        """Since when no packet has been meant for this pod. None while some are."""
        self._lock, self._admission = threading.Lock(), threading.Lock()
        self._entries = collections.Counter[object]()
        self._as_rules: set[str] = set()
        self._uplink: routes.Uplink | None = None
        """None unless the kernel is known to have `_entries`."""
        self._loaded: Table | None = None
        """The settings of the ruleset that the kernel has."""
        self._is_open = False
        threading.Thread(target=self._fail_over, daemon=True).start()

    def program(self, table: Table) -> str:
        """Returns why it forwards nothing even so, if the operator cannot know that. Raises KernelError."""
        with self._lock:
            old, uplink, self._uplink = self._state.settings, self._uplink, None
            before = self._state.update(table)
            changed = list(before)
            if old and old.is_passive != table.is_passive:
                changed = list({**before, **self._state.chains})
                if old.is_passive:
                    self._choices.failover.forget()
            is_alike = _shape(old) == _shape(self._state.settings) and not self._choices.lacks_prober(changed)
            if uplink and is_alike and self._change(self._difference(before, changed, uplink)):
                self._uplink = uplink
            else:
                self._converge(before)
            return self._finish()

    def restore(self) -> str:
        """Program the last table again, over whatever the kernel has. That undoes drift. Returns as `program` does."""
        with self._lock:
            if not self._state.settings:
                return ""
            self._uplink = None
            self._converge(())
            return self._finish()

    def measure(self) -> tuple[Counts, dict[str, Probes]]:
        """What has been counted since the last call, and the latest probes."""
        with self._lock:
            if self._uplink:
                self._counters.collect(self._state.chains)
            counts, self._counters.pending = self._counters.pending, {}
        for chain, own in self._choices.prober.take_counts().items() if self._choices.prober else ():
            for counter, amounts in own.items():
                report.add(counts, chain, counter, *amounts)
        return counts, self.probes()

    def health(self) -> dict[str, dict[Subject, Health]]:
        """Of each chain's paths, and of the pods that each monitor probes."""
        with self._lock:
            prober = self._choices.prober
            return {name: prober.health(name) for name in self._state.chains} if prober else {}

    def probes(self) -> dict[str, Probes]:
        return self._choices.prober.results() if self._choices.prober else {}

    @property
    def _settings(self) -> Table:
        assert self._state.settings
        return self._state.settings

    def _entries_of(self, name: str, chain: Chain | None, uplink: routes.Uplink) -> dict[object, int]:
        if not chain:
            return {}
        in_sets = elements.entries(chain, self._settings, as_rules=name in self._as_rules)
        return dict.fromkeys((*routes.entries(chain, self._settings, uplink), *in_sets), 1)

    def _difference(
        self, before: Mapping[str, Chain | None], changed: Collection[str], uplink: routes.Uplink
    ) -> collections.Counter[object]:
        """How many more chains need each entry. `changed` also has the chains that only have to choose again."""
        difference = self._choices.follow(changed)
        for name, old in before.items():
            difference.subtract(self._entries_of(name, old, uplink))
            self._as_rules.discard(name)
            difference.update(self._entries_of(name, self._state.chains.get(name), uplink))
        return difference

    def _fail_over(self) -> NoReturn:
        """Follows the prober, which must not wait for the kernel."""
        while True:
            names = {self._changes_of_health.get()}
            with self._lock:
                names.update(self._changes_of_health.get() for _ in range(self._changes_of_health.qsize()))
                try:
                    if self._uplink and not self._change(self._choices.choose(names)):
                        self._uplink = None
                        self._converge(())
                    self._note_faults()
                except (KernelError, OSError) as error:
                    log.error("cannot follow its probes: %s", error)

    def _change(self, difference: collections.Counter[object]) -> bool:
        """Program what differs. Returns whether that was enough."""
        added = [entry for entry, by in difference.items() if by > 0 and not self._entries[entry]]
        removed = [entry for entry, by in difference.items() if by < 0 and self._entries[entry] == -by]
        if not routing.is_simple(added, removed):
            return False
        self._entries.update({entry: by for entry, by in difference.items() if by})
        for entry in removed:
            del self._entries[entry]
        commands = list(elements.commands(added, removed, self._entries))
        try:
            routing.change(self._settings, added, removed, lambda: self._load(commands))
        except KernelError as error:
            log.warning("cannot program a change, so the whole table follows: %s", error)
            self._entries.clear()
            return False
        return True

    def _converge(self, changed: Collection[str]) -> None:
        """For a moment, two chains may select the same packets. A map cannot hold both, and rules can."""
        uplink, chains, known = routing.find_uplink(), self._state.chains, self._entries
        if self._choices.lacks_prober(chains):
            self._choices.prober = Prober(uplink.address, self._changes_of_health.put)
        self._choices.follow(list({**self._choices.entries, **chains}))
        self._guard.address = uplink.address
        for attempts_left, as_rules in ((2, ()), (1, changed), (0, chains)):
            self._as_rules = set(as_rules)
            self._entries = collections.Counter(routes.common(self._settings, uplink))
            for name, chain in chains.items():
                self._entries.update(self._entries_of(name, chain, uplink))
                self._entries.update(self._choices.entries[name])
            try:
                routing.converge(self._settings, uplink, self._entries, known, self._replace_ruleset)
                break
            except KernelError:
                if not attempts_left:
                    self._entries.clear()
                    raise
        self._uplink = uplink

    def _replace_ruleset(self) -> None:
        try:
            if self._loaded:
                self._counters.collect(self._state.chains)
        except KernelError:
            log.warning("the ruleset has gone, and its latest counts with it")
        port = self._choices.prober.own_port if self._choices.prober else 0
        content = list(elements.commands(self._entries, (), ()))
        emptied = [*ruleset.ruleset(self._settings, port, in_place=True), *elements.flushes(self._entries)]
        try:
            is_refilled = ruleset.has_only(self._nftables.run("list chains"), [*emptied, *content])
            if is_refilled:
                self._load([*emptied, *content], is_new=True)
        except KernelError:  # a set or a hook is not as this release declares it
            is_refilled = False
        if not is_refilled:
            self._load([*ruleset.ruleset(self._settings, port), *content], is_new=True)
        self._counters.start_over()

    def _load(self, commands: list[str], *, is_new: bool = False) -> None:
        with self._admission:
            self._guard.follow(self._settings)
            is_open = self._guard.is_open
            if is_new or is_open != self._is_open:
                commands += ruleset.admission(self._settings, is_open=is_open)
            self._nftables.run(*commands)
            self._loaded, self._is_open = self._settings, is_open

    def _note_faults(self) -> None:
        if self._settings.function is None and (faults := self._choices.failover.faults) != self.faults:
            log.info("its probes now show %s", faults or "no fault")
            self.faults = faults
            self.has_new_faults.set()
        self._choices.failover.save()

    def _finish(self) -> str:
        self._state.commit()
        self._note_faults()
        pipes = (pipe for chain in self._state.chains.values() for pipe in chain.section.pipes)
        if self._settings.function is not None or not any(pipe.role.carries_packets for pipe in pipes):
            self.idle_since = -math.inf
        elif not self._settings.is_passive:
            self.idle_since = None
        elif self.idle_since is None:
            self.idle_since = time.monotonic()
        return "" if self._guard.sees_all else "it cannot see the function's processes"

    def _on_function(self) -> None:
        with self._admission:
            if not self._loaded or (is_open := self._guard.is_open) == self._is_open:
                return
            try:
                self._nftables.run(*ruleset.admission(self._loaded, is_open=is_open))
            except KernelError:
                log.exception("cannot start or stop forwarding")
                os._exit(1)  # which takes the ruleset along
            self._is_open = is_open
        log.warning("the function is back" if is_open else "the function has stopped, so its packets are dropped")
