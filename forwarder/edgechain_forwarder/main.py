"""The `edgechain-forwarder` command."""

import argparse
import contextlib
import logging
import os
import random
import signal
import sys
import threading
import time
from dataclasses import replace
from pathlib import Path
from typing import NoReturn

from edgechain_forwarder import report
from edgechain_forwarder.exemption import Exemption
from edgechain_forwarder.feed import Feed, FeedError
from edgechain_forwarder.forwarder import Forwarder
from edgechain_forwarder.kernel import KernelError, Nftables
from edgechain_forwarder.show import show
from edgechain_forwarder.state import State
from edgechain_forwarder.table import Table

log = logging.getLogger(__name__)

_STATE = Path("/run/edgechain")
_TOKEN = Path("/run/secrets/edgechain/token")
_AFTER_A_REFUSAL = 2
_QUIET_FAILURES = 10
"""A standby's answer is one, and so is each during a failover."""
_ATTEMPTS = 5
"""A new connection may reach a standby, and then another one is tried."""
_OVERLAP, _LONGEST_HANDOVER = 3, 15
"""The seconds for which a gateway forwards on after another pod has taken over, and how long it waits for one."""


def follow(feed: Feed, forwarder: Forwarder) -> NoReturn:
    """Without an operator, the last table stays. While there is no news it is programmed again, which undoes drift."""
    version, table = "", None
    while True:
        try:
            problem = forwarder.program(table) if table else forwarder.restore()
        except KernelError as error:
            version, problem = "", str(error)
            log.error("cannot program the table: %s", problem)
            time.sleep(_AFTER_A_REFUSAL)
        version, table = _next(feed, version, problem) or (version, None)
        if table:
            what = "every chain" if table.changed is None else f"{len(table.changed)} of its chains"
            log.info("table %s has %d pipes for %s", version, len(table.pipes), what)


def _next(feed: Feed, version: str, problem: str) -> tuple[str, Table] | None:
    failures = 0
    while True:
        try:
            return feed.next(version, problem)
        except FeedError as error:
            failures += 1
            if failures % _QUIET_FAILURES == 0:
                log.warning("no table from the operator: %s", error)
            time.sleep(random.uniform(0, min(0.1 * 1.5 ** min(failures, 20), 5)))


def keep_reporting(feed: Feed, forwarder: Forwarder) -> NoReturn:
    """Counts that the operator has not accepted are sent again, and meanwhile new ones gather in the kernel."""
    unsent = None
    while True:
        time.sleep(report.INTERVAL * random.uniform(0.9, 1.1))
        try:
            if unsent:
                unsent = replace(unsent, probes=forwarder.probes())
            else:
                unsent = report.Report(os.urandom(8).hex(), *forwarder.measure())
        except KernelError as error:
            log.warning("cannot read the counters: %s", error)
            continue
        if not (unsent.counts or unsent.probes) or _is_accepted(feed, unsent) or not unsent.counts:
            unsent = None


def keep_reporting_faults(feed: Feed, forwarder: Forwarder) -> NoReturn:
    """At once when they change. While there are any they are repeated, since a new leader knows nothing."""
    is_accepted = True
    while True:
        is_new = forwarder.has_new_faults.wait(report.INTERVAL if is_accepted else 1)
        forwarder.has_new_faults.clear()
        is_accepted = not (is_new or forwarder.faults) or _is_accepted(feed, forwarder.faults)


def _is_accepted(feed: Feed, news: report.Report | report.Faults) -> bool:
    for _ in range(_ATTEMPTS):
        with contextlib.suppress(FeedError):  # `follow` logs it
            feed.send(news)
            return True
    return False


def hand_over(forwarder: Forwarder) -> NoReturn:
    """End the process, but not while packets may still come. A gateway's devices go with its pod."""
    end = time.monotonic() + _LONGEST_HANDOVER
    while (now := time.monotonic()) < end and (forwarder.idle_since is None or now < forwarder.idle_since + _OVERLAP):
        time.sleep(0.1)
    os._exit(0)


def main() -> None:
    parser = argparse.ArgumentParser("edgechain-forwarder", description="Steer the packets of ServiceChains.")
    parser.add_argument("verb", nargs="?", choices=["run", "show"], default="run", help="show: print the counters")
    if parser.parse_args().verb == "show":
        state = State(_STATE)
        print(show(state.chains) if state.settings else "no table has been programmed yet")
        return
    if not (operator := os.environ.get("EDGECHAIN_OPERATOR")):
        parser.error("EDGECHAIN_OPERATOR is not set: this runs only in the pods that the operator makes")
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)-7s %(message)s")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # as process 1, it has no default
    try:
        nftables = Nftables()
        exemption, forwarder = Exemption(nftables), Forwarder(_STATE, nftables)
    except KernelError as error:
        sys.exit(f"error: it needs NET_ADMIN and Linux 5.12 or later with nftables: {error}")
    signal.signal(signal.SIGTERM, lambda *_: threading.Thread(target=hand_over, args=(forwarder,)).start())
    tables, reports, faults = (Feed(operator, _TOKEN, exemption.replace) for _ in range(3))
    threading.Thread(target=keep_reporting_faults, args=(faults, forwarder), daemon=True).start()
    threading.Thread(target=keep_reporting, args=(reports, forwarder), daemon=True).start()
    follow(tables, forwarder)
