"""Polls the Prometheus of each network that names one, and reads the probes of its gateways.

The readings go into the network's status, and the planner takes them from there once they are stored. So no chain is
moved for a value that a restart would forget.
"""

import asyncio
import base64
import logging
import time
from collections.abc import Callable, Mapping
from dataclasses import replace

import aiohttp

from edgechain.api.fields import Key
from edgechain.api.network import EdgeNetwork
from edgechain.link_metrics.readings import Poll, Readings
from edgechain.link_metrics.samples import Ends, samples, spreads
from edgechain.model.cluster.nodes import Hosts, Node
from edgechain.model.topology.network import Network
from edgechain_operator.cache import kinds
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.periodic import Periodic
from edgechain_operator.kube.client import ApiError, Client
from edgechain_operator.link_metrics.credentials import Credentials, SecretError
from edgechain_operator.link_metrics.prometheus import Answer, QueryError, Server, query

log = logging.getLogger(__name__)

_TIMEOUT = 10
_Samples = Mapping[str, Mapping[Ends, float]]


class LinkMonitor:
    """Polls each network's link metrics, and keeps the latest readings."""

    def __init__(self, client: Client, cache: Cache, namespace: str, probed: Callable[[str], _Samples]) -> None:
        """Secrets are read from `namespace`, and from no other. `probed` has the samples of a network's gateways."""
        self.listeners: list[Callable[[Key], None]] = []
        """Called with a network after each poll."""
        self._client, self._cache, self._namespace, self._probed = client, cache, namespace, probed
        self._readings: dict[Key, tuple[tuple[str, int], Readings]] = {}
        """Each with the UID and generation of its network."""
        self._periodic = Periodic(cache.networks, lambda spec: spec.link_metrics, at_once=True)

    def readings(self, network: EdgeNetwork) -> Readings | None:
        """For its present spec. None if it has no `linkMetrics`."""
        metrics, key = network.spec.link_metrics, ("", network.metadata.name)
        if not metrics:
            return None
        version = network.metadata.uid, network.metadata.generation
        known, readings = self._readings.get(key, (("", 0), None))
        if not readings or known[0] != version[0]:
            readings = Readings.recorded(network, metrics, time.monotonic())
        elif known != version:
            readings = readings.following(network, metrics)
        self._readings[key] = version, readings
        return readings

    def on_network(self, key: Key, _: object, new: object) -> None:
        self._periodic.on_network()
        if new is None or (isinstance(new, EdgeNetwork) and not new.spec.link_metrics):
            self._readings.pop(key, None)

    async def run(self) -> None:
        self._readings.clear()  # another replica may have measured since
        # No cookies, and no proxy or .netrc from the environment: a request carries what its network says.
        async with aiohttp.ClientSession(cookie_jar=aiohttp.DummyCookieJar()) as session:
            await self._periodic.run(lambda network: self._measure(session, network))

    async def _measure(self, session: aiohttp.ClientSession, asked: EdgeNetwork) -> None:
        key, before = ("", asked.metadata.name), self.readings(asked)
        assert before
        poll = await self._poll(session, asked, before)
        if before.metrics.gateway_probes:
            poll = replace(poll, samples={**poll.samples, **self._probed(key[1])})
        network = self._cache.networks.items.get(key)
        if isinstance(network, EdgeNetwork) and (readings := self.readings(network)):
            if poll.failures and poll.failures != (readings.last and readings.last.failures):
                log.warning("cannot measure the links of %s: %s", key[1], "; ".join(poll.failures.values()))
            for name, warnings in poll.warnings.items():
                if not readings.last or name not in readings.last.warnings:  # their text can differ at each poll
                    log.warning("the answer to the %s query of %s may be partial: %r", name, key[1], list(warnings))
            self._readings[key] = self._readings[key][0], readings.after(poll, time.monotonic())
            for listener in self.listeners:
                listener(key)

    async def _poll(self, session: aiohttp.ClientSession, network: EdgeNetwork, readings: Readings) -> Poll:
        queries = readings.metrics.queries
        if not readings.metrics.url:
            return Poll()
        try:
            server = await self._server(readings.metrics.url, readings.metrics.secret_name)
        except QueryError as error:
            return Poll(failures={"secretName": str(error)})
        site_of: dict[str, str] = {}
        if any(one.ends == "Nodes" for one in queries.values()):
            site_of = await asyncio.to_thread(_sites, network, [v.node for v in self._cache.nodes.items.values()])

        async def ask(name: str) -> Answer | QueryError:
            try:
                return await query(session, server, queries[name].query, _TIMEOUT)
            except QueryError as error:
                return error

        outcomes = dict(zip(queries, await asyncio.gather(*map(ask, queries)), strict=True))
        return await asyncio.to_thread(_interpreted, outcomes, readings, site_of)

    async def _server(self, url: str, secret_name: str | None) -> Server:
        """The Secret is read each time, so it can be rotated, and the operator needs no right to list Secrets."""
        if not secret_name:
            return Server(url)
        secret = f"the Secret {self._namespace}/{secret_name}"
        try:
            data = (await self._client.get(kinds.SECRET.path(self._namespace, secret_name))).get("data", {})
        except ApiError as error:
            raise QueryError(f"cannot read {secret}: {error}") from None
        try:
            return Server(url, Credentials.from_secret({key: base64.b64decode(data[key] or "") for key in data}))
        except SecretError as error:
            raise QueryError(f"{secret} {error}") from None


def _interpreted(outcomes: dict[str, Answer | QueryError], readings: Readings, site_of: dict[str, str]) -> Poll:
    queries, links = readings.metrics.queries, readings.links
    answers = {name: answer for name, answer in outcomes.items() if isinstance(answer, Answer)}
    return Poll(
        samples={name: samples(queries[name], answer.series, links, site_of) for name, answer in answers.items()},
        failures={name: str(error) for name, error in outcomes.items() if isinstance(error, QueryError)},
        warnings={name: answer.warnings for name, answer in answers.items() if answer.warnings},
        spreads={name: spreads(queries[name], answer.series, links, site_of) for name, answer in answers.items()},
        histograms=tuple(name for name, answer in answers.items() if answer.has_histograms),
    )


def _sites(network: EdgeNetwork, nodes: list[Node]) -> dict[str, str]:
    """The site of each node that has one."""
    laid = Network(network.metadata.name, network.spec, Hosts(nodes))
    return {
        laid.hosts.nodes[host].name: site for site, at in zip(laid.sites, laid.hosts_at, strict=True) for host in at
    }
