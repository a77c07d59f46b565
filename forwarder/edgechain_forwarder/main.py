"""The `edgechain-forwarder` command."""

import argparse
import logging
import os
import random
import signal
import sys
import time
from pathlib import Path
from typing import NoReturn

from edgechain_forwarder.feed import Feed, FeedError
from edgechain_forwarder.forwarder import Forwarder, last_programmed
from edgechain_forwarder.kernel import KernelError
from edgechain_forwarder.show import show

log = logging.getLogger(__name__)

_STATE = Path("/run/edgechain")
_TOKEN = Path("/run/secrets/edgechain/token")
_AFTER_A_REFUSAL = 2
_QUIET_FAILURES = 10
"""A standby's answer is one, and so is each during a failover."""


def follow(feed: Feed, forwarder: Forwarder) -> NoReturn:
    """Without an operator, the last table stays. While there is no news it is programmed again, which undoes drift."""
    version, table, failures = "", forwarder.table, 0
    while True:
        have, problem = version, ""
        try:
            problem = forwarder.program(table) if table else ""
        except KernelError as error:
            have, problem = "", str(error)
            log.error("cannot program the table: %s", problem)
            time.sleep(_AFTER_A_REFUSAL)
        while True:
            try:
                news = feed.next(have, problem)
                break
            except FeedError as error:
                failures += 1
                if failures % _QUIET_FAILURES == 0:
                    log.warning("no table from the operator: %s", error)
                time.sleep(random.uniform(0, min(0.1 * 1.5 ** min(failures, 20), 5)))
        failures = 0
        if news:
            version, table = news
            log.info("table %s has %d pipes", version, len(table.pipes))


def main() -> None:
    parser = argparse.ArgumentParser("edgechain-forwarder", description="Steer the packets of ServiceChains.")
    parser.add_argument("verb", nargs="?", choices=["run", "show"], default="run", help="show: print the counters")
    if parser.parse_args().verb == "show":
        table, _ = last_programmed(_STATE)
        print(show(table) if table else "no table has been programmed yet")
        return
    if not (operator := os.environ.get("EDGECHAIN_OPERATOR")):
        parser.error("EDGECHAIN_OPERATOR is not set: this runs only in the pods that the operator makes")
    logging.basicConfig(level=logging.INFO, format="%(asctime)s %(levelname)-7s %(message)s")
    signal.signal(signal.SIGTERM, lambda *_: sys.exit())  # as process 1, it has no default
    try:
        forwarder = Forwarder(_STATE, operator)
    except KernelError as error:
        sys.exit(f"error: it needs NET_ADMIN and Linux 5.12 or later with nftables: {error}")
    follow(Feed(operator, _TOKEN), forwarder)
