"""Work that each network may ask to have done at an interval of its own."""

import asyncio
import logging
from collections.abc import Awaitable, Callable
from typing import NoReturn, Protocol

from edgechain.api.fields import Key
from edgechain.api.network import EdgeNetwork, EdgeNetworkSpec
from edgechain.model.cluster.snapshot import Invalid
from edgechain_operator.kube.store import Store

log = logging.getLogger(__name__)

Work = Callable[[EdgeNetwork], Awaitable[None]]


class Settings(Protocol):
    """The part of a network's spec that asks for periodic work."""

    @property
    def interval(self) -> int:
        """The time between two runs, in nanoseconds."""


class Periodic:
    """Runs a task for each network that asks for it, so a slow one holds up no other. New settings restart it."""

    def __init__(
        self,
        networks: Store[EdgeNetwork | Invalid],
        settings: Callable[[EdgeNetworkSpec], Settings | None],
        *,
        at_once: bool,
    ) -> None:
        self._networks, self._settings, self._at_once = networks, settings, at_once
        self._changed = asyncio.Event()

    def on_network(self, *_: object) -> None:
        self._changed.set()

    async def run(self, work: Work) -> None:
        tasks: dict[Key, tuple[Settings, asyncio.Task[NoReturn]]] = {}
        async with asyncio.TaskGroup() as group:
            while True:
                self._changed.clear()
                wanted = {key: settings for key in self._networks.items if (settings := self._settings_of(key))}
                for key in [key for key, (settings, _) in tasks.items() if settings != wanted.get(key)]:
                    tasks.pop(key)[1].cancel()
                for key in wanted.keys() - tasks.keys():
                    tasks[key] = wanted[key], group.create_task(self._repeat(key, wanted[key], work))
                await self._changed.wait()

    def _settings_of(self, key: Key) -> Settings | None:
        network = self._networks.items.get(key)
        return self._settings(network.spec) if isinstance(network, EdgeNetwork) else None

    async def _repeat(self, key: Key, settings: Settings, work: Work) -> NoReturn:
        await asyncio.sleep(0 if self._at_once else settings.interval / 1e9)
        while True:
            network = self._networks.items.get(key)
            try:
                if isinstance(network, EdgeNetwork) and self._settings(network.spec) == settings:
                    await work(network)
            except Exception:
                log.exception("periodic work on the network %s failed", key[1])
            await asyncio.sleep(settings.interval / 1e9)
