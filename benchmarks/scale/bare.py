"""A client that does nothing but send requests, and a watch that notes when each chain is decided."""

import asyncio
import json
import ssl
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable
from contextlib import asynccontextmanager
from http import HTTPStatus
from pathlib import Path
from typing import TypeVar

import aiohttp
import yaml

from benchmarks.scale.workload import Manifest
from edgechain_operator.cache import kinds
from edgechain_operator.kube.client import Kind

_T = TypeVar("_T")
CONNECTIONS = 16
PATIENCE = 600


def path_of(manifest: Manifest, name: str = "") -> str:
    kind = Kind(manifest["apiVersion"], manifest["kind"], f"{manifest['kind'].lower()}s")
    return kind.path(manifest["metadata"].get("namespace", ""), name)


async def each(items: Iterable[_T], work: Callable[[_T], Awaitable[object]]) -> None:
    remaining = iter(items)

    async def worker() -> None:
        for item in remaining:
            await work(item)

    await asyncio.gather(*(worker() for _ in range(CONNECTIONS)))


class Bare:
    """A plain HTTP client. It is the administrator, whom the API server's fairness never holds back."""

    def __init__(self, session: aiohttp.ClientSession) -> None:
        self._session = session
        self.decided: dict[str, tuple[float, Manifest]] = {}
        """By name: when a chain was first seen with a verdict, and its status then."""
        self.ready: set[str] = set()
        self._news = asyncio.Event()

    async def send(self, method: str, path: str, body: object = None) -> bytes:
        type_ = "application/json-patch+json" if method == "PATCH" else "application/json"
        async with self._session.request(method, path, json=body, headers={"Content-Type": type_}) as response:
            if not response.ok:
                raise RuntimeError(f"{method} {path}: {await response.text()}")
            return await response.read()

    async def create(self, manifest: Manifest) -> None:
        await self.send("POST", path_of(manifest), manifest)

    async def until(self, condition: Callable[[], bool]) -> None:
        async with asyncio.timeout(PATIENCE):
            while not condition():
                self._news.clear()
                await self._news.wait()

    async def watch(self) -> None:
        """The server drops a watcher that falls behind.

        One that then began again with all there is would be dropped again, before it had come to the last chains.
        """
        version = None
        while True:
            query = f"?watch=1&resourceVersion={version}" if version else ""
            async with self._session.get(kinds.CHAIN.path() + query) as response:
                if response.status == HTTPStatus.TOO_MANY_REQUESTS:  # its cache of a new kind is not filled yet
                    await asyncio.sleep(0.1)
                    continue
                response.raise_for_status()
                version = await (self._follow(response, version) if version else self._list(response))

    async def _list(self, response: aiohttp.ClientResponse) -> str:
        listing = await response.json()
        for chain in listing["items"]:
            self._note(chain)
        return str(listing["metadata"]["resourceVersion"])

    async def _follow(self, response: aiohttp.ClientResponse, version: str) -> str | None:
        """Where to go on from, or None if the server no longer knows that version."""
        async for line in response.content:
            event = json.loads(line)
            if event["type"] == "ERROR":
                return None
            self._note(event["object"])
            version = event["object"]["metadata"]["resourceVersion"]
        return version

    def _note(self, chain: Manifest) -> None:
        name, status = chain["metadata"]["name"], chain["status"]
        conditions = {condition["type"]: condition["status"] for condition in status.get("conditions", ())}
        if conditions.get("Placed") in ("True", "False"):
            self.decided.setdefault(name, (time.monotonic(), status))
        if conditions.get("Ready") == "True":
            self.ready.add(name)
        self._news.set()


@asynccontextmanager
async def connect(kubeconfig: Path) -> AsyncIterator[Bare]:
    config = yaml.safe_load(await asyncio.to_thread(kubeconfig.read_text))
    cluster, user = config["clusters"][0]["cluster"], config["users"][0]["user"]
    async with (
        aiohttp.ClientSession(
            cluster["server"],
            headers={"Authorization": f"Bearer {user['token']}"},
            connector=aiohttp.TCPConnector(ssl=ssl.create_default_context(cafile=cluster["certificate-authority"])),
            timeout=aiohttp.ClientTimeout(total=None, sock_read=PATIENCE),
        ) as session,
        asyncio.TaskGroup() as group,
    ):
        bare = Bare(session)
        watching = group.create_task(bare.watch())
        yield bare
        watching.cancel()
