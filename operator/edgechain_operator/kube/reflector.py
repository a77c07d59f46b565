"""Keeps a store current: by our own list and watch, or by lists alone behind a watch that Kopf runs."""

import asyncio
import contextlib
import logging
import math
import random
from dataclasses import dataclass, field
from http import HTTPStatus
from typing import Any, NamedTuple, NoReturn

from edgechain.api.fields import Key
from edgechain_operator.kube.client import ApiError, Client, Kind
from edgechain_operator.kube.store import Store, key_of, version_of

log = logging.getLogger(__name__)

_RELIST_SETTLE = 1
_LONGEST_WATCH = 60


class Listing(NamedTuple):
    """The resource versions that one list of a kind has shown."""

    version: int
    newest: int
    """The highest resourceVersion among its items."""


@dataclass(slots=True)
class Feed:
    """What can be told from outside of a watch that Kopf runs."""

    gap: asyncio.Event = field(default_factory=asyncio.Event)
    """Set when it has had to list."""
    delivered: int = 0
    """The highest resourceVersion that it has brought."""


async def _pause(error: ApiError) -> None:
    await asyncio.sleep(max(error.retry_after, random.uniform(0.5, 1.5)))


async def relist(client: Client, store: Store[Any]) -> Listing:
    """Try until a whole list has come."""
    while True:
        try:
            async with store.listing:
                return await _list(client, store)
        except ApiError as error:
            log.warning("cannot list %s: %s", store.kind.plural, error)
            await _pause(error)


async def _list(client: Client, store: Store[Any]) -> Listing:
    keys: set[Key] = set()
    version = newest = 0
    async for page in client.pages(store.kind, store.query):
        version = version_of(page)
        for manifest in page["items"]:
            keys.add(key_of(manifest))
            newest = max(newest, version_of(manifest))
            store.observe_listed(manifest, version)
    store.finish_list(keys, version)
    return Listing(version, newest)


async def watch(client: Client, store: Store[Any], version: int, period: float) -> NoReturn:
    """Watch from a list's resourceVersion, and list again when the server can no longer go on from where we are.

    The server ends each watch within `period`, which shows that it works even where nothing happens. Bookmarks would
    not: a quiet kind may get none.
    """
    seconds = min(math.ceil(period), _LONGEST_WATCH)
    while True:
        try:
            async for type_, manifest in client.watch(store.kind, store.query, version, seconds):
                version = version_of(manifest)
                store.confirm()
                if type_ == "BOOKMARK":
                    store.forget_up_to(version)
                else:
                    store.observe(manifest, deleted=type_ == "DELETED")
        except ApiError as error:
            if error.status != HTTPStatus.GONE:
                log.warning("cannot watch %s: %s", store.kind.plural, error)
                await _pause(error)
            if error.status in (HTTPStatus.GONE, HTTPStatus.GATEWAY_TIMEOUT):  # too old, or too new
                version = (await relist(client, store)).version
        else:
            store.confirm()


async def is_served(client: Client, kind: Kind) -> bool:
    """An older cluster may lack a group, or a version of it."""
    while "/" in kind.api_version:
        try:
            groups = (await client.get("/apis"))["groups"]
            return any(version["groupVersion"] == kind.api_version for group in groups for version in group["versions"])
        except ApiError as error:
            log.warning("cannot discover %s: %s", kind.plural, error)
            await _pause(error)
    return True


async def watch_once_served(client: Client, store: Store[Any], period: float) -> NoReturn:
    """For a kind that may come with an upgrade of the cluster."""
    while not await is_served(client, store.kind):
        store.confirm()
        await asyncio.sleep(period)
    await watch(client, store, (await relist(client, store)).version, period)


async def resync(client: Client, store: Store[Any], feed: Feed, period: float) -> NoReturn:
    """List after each gap in Kopf's watch, since Kopf does not report what was deleted meanwhile.

    A gap after which nothing is left is silent, and so is a watch that has stalled, so list every `period` as well.
    The watch works if it has by then brought what the list before showed.
    """
    owed = 0
    while True:
        with contextlib.suppress(TimeoutError):
            await asyncio.wait_for(feed.gap.wait(), period)
        while feed.gap.is_set():  # each object that Kopf lists raises the flag
            feed.gap.clear()
            await asyncio.sleep(_RELIST_SETTLE)
        newest = (await relist(client, store)).newest
        if feed.delivered >= min(owed, newest):
            store.confirm()
        owed = newest
