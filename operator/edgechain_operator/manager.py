"""Wires the stages together, and runs the one planning loop while this replica leads."""

import asyncio
import logging
import math
from functools import partial
from typing import NoReturn

from edgechain.algorithms.interface import Deadline
from edgechain.api.fields import Key
from edgechain.planning.errors import ObjectError
from edgechain_operator.cache.informers import Cache
from edgechain_operator.cache.periodic import Periodic
from edgechain_operator.health.node_monitor import NodeMonitor
from edgechain_operator.health.readiness import Readiness
from edgechain_operator.kube.client import Client
from edgechain_operator.kube.leader_election import Lease
from edgechain_operator.link_metrics.monitor import LinkMonitor
from edgechain_operator.metrics import LedgerSample, Metrics
from edgechain_operator.reconcilers.events import EventRecorder
from edgechain_operator.reconcilers.instances import InstanceReconciler
from edgechain_operator.reconcilers.status import StatusWriter
from edgechain_operator.scheduler.backpressure import Backpressure
from edgechain_operator.scheduler.changes import ChangeLog
from edgechain_operator.scheduler.quarantine import Quarantine
from edgechain_operator.scheduler.thread import run_in_daemon_thread
from edgechain_operator.scheduler.watchdog import Watchdog
from edgechain_operator.scheduler.worker import NetworkReport, PlannerWorker, ScheduleResult
from edgechain_operator.traffic.server import TableServer
from edgechain_operator.traffic.server_address import ServerAddress
from edgechain_operator.traffic.switchover import Switchover

log = logging.getLogger(__name__)

_LEASE = "edgechain"
_WRITERS = 8
"""Requests in flight for each of status and instances. It is also what limits our load on the API server."""
_AFTER_A_FAULT = 5


class Manager:
    def __init__(self, client: Client, namespace: str, stale_after: float, tables_service: str) -> None:
        self.client = client
        self.cache = cache = Cache(stale_after)
        self.lease = Lease(client, namespace, _LEASE)
        client.fence = self.lease.time_to_write
        self.watchdog = Watchdog(cache)
        self.metrics = Metrics(cache, client, self.lease.is_held)
        self._worker = PlannerWorker()
        self._results: dict[Key, ScheduleResult] = {}
        self._reports: dict[str, NetworkReport] = {}
        self._events = EventRecorder(client)
        node_monitor = NodeMonitor(cache)
        self._switchover = switchover = Switchover(cache, namespace)
        self.tables = TableServer(client, cache, switchover)
        self._address = ServerAddress(client, (namespace, tables_service))
        self._instances = InstanceReconciler(
            client, cache, self._results, node_monitor, switchover.networks, self._address
        )
        health = Readiness(cache, node_monitor, self._instances.refusals, switchover)
        self._instances.listeners.append(health.on_instances)
        self._changes = ChangeLog(cache, node_monitor, health)
        self._backpressure = Backpressure(self._changes.has_pending, self._unanswered)
        self._monitor = LinkMonitor(client, cache, namespace)
        self._rebalancing = Periodic(cache.networks, lambda spec: spec.rebalancing, at_once=False)
        self._status = StatusWriter(
            client, cache, self._results, self._reports, health, self._monitor, self._events, switchover, namespace
        )

    async def run(self) -> None:
        """Until cancelled. Every replica keeps its cache current, and only the one with the Lease plans and writes."""
        async with asyncio.TaskGroup() as group:
            group.create_task(self.cache.run(self.client))
            await self.cache.synced.wait()
            log.info("read %d nodes and %d chains", len(self.cache.nodes.items), len(self.cache.chains.items))
            while True:
                await self.lease.acquire()
                log.info("leading as %s", self.lease.identity)
                term = group.create_task(self._lead())
                await self.lease.keep()
                log.warning("lost the Lease; standing by")
                term.cancel()
                await asyncio.wait([term])

    async def _lead(self) -> None:
        """One term. It starts from the stored records alone, as if the process were new."""
        cache, status, deadline = self.cache, self._status, Deadline(math.inf)
        await cache.refresh(self.client)  # the last leader's last writes
        try:
            self._switchover.start()
            async with asyncio.TaskGroup() as group:
                group.create_task(status.chains.run(_WRITERS))
                group.create_task(status.functions.run(2, cache.functions.items))
                group.create_task(status.networks.run(2))
                # In a burst, decisions go first. A shared instance is then written once, and not once for each user.
                instances = self._instances.known()
                group.create_task(self._instances.queue.run(_WRITERS, instances, throttle=self._backpressure.throttle))
                group.create_task(self._events.run(2, self._backpressure.throttle))
                group.create_task(self._monitor.run())
                group.create_task(self._rebalancing.run(self._changes.rebalance))
                group.create_task(self._plan(deadline))
        finally:
            deadline.cancel()  # a thread cannot be cancelled, but the algorithm in it can be told to finish
            self._forget()
            self._instances.refusals.clear()
            self._switchover.stop()
            self._address.forget()
            self.watchdog.round_ends()

    def _unanswered(self) -> int:
        return max(len(self.cache.chains.items) - len(self._results), 0) + len(self._status.chains)

    def _forget(self) -> None:
        self._worker = PlannerWorker()
        self._results.clear()
        self._reports.clear()
        self._changes.request_rebuild()
        self.metrics.sample = LedgerSample()

    async def _plan(self, deadline: Deadline) -> NoReturn:
        quarantine = Quarantine()
        while True:
            if not self._worker.has_work:
                await self._changes.wait()
            self.watchdog.round_begins()
            try:
                await self._round(deadline, quarantine)
            except Exception as error:
                log.exception("planning failed; starting again from the stored placements")
                self._forget()
                if not (isinstance(error, ObjectError) and quarantine.add(error)):
                    await asyncio.sleep(_AFTER_A_FAULT)
            else:
                self.watchdog.round_ends()

    async def _round(self, deadline: Deadline, quarantine: Quarantine) -> None:
        worker = self._worker
        await self._catch_up(quarantine)
        if worker.has_work:
            cycles = await run_in_daemon_thread(partial(worker.plan, deadline, self._backpressure.should_stop_early()))
            self.metrics.observe(cycles)
            await self._catch_up(quarantine)  # the cluster has moved on meanwhile
            self._backpressure.after(cycles, has_work=worker.has_work)
        results, reports = await run_in_daemon_thread(lambda: (worker.results(), worker.networks()))
        self.metrics.sample = await run_in_daemon_thread(worker.sample)

        for key, result in results.items():
            if result:
                self._results[key] = result
                self._status.chains.add(key)
                self._instances.on_result(key)
            else:
                self._results.pop(key, None)
        for name, report in reports.items():
            if report != self._reports.get(name):
                self._status.networks.add(("", name))
        self._reports.clear()
        self._reports.update(reports)

    async def _catch_up(self, quarantine: Quarantine) -> None:
        await run_in_daemon_thread(partial(self._worker.apply, quarantine.screen(self._changes.take())))
        if self._worker.is_stale:
            self._changes.request_rebuild()
            await run_in_daemon_thread(partial(self._worker.apply, quarantine.screen(self._changes.take())))
