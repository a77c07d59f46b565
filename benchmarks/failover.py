"""The silence of a failover as protected chains are added, in network namespaces: python -m benchmarks.failover

All chains share their pods, so all fail over at once, and the measured one is the last. It needs root.
"""

import argparse
import os
import statistics
import tempfile
import time
from pathlib import Path

from tests.support.failover_lab import FailoverLab
from tests.support.namespaces import Underlay
from tests.support.steered_cache import placed

_WAYS = ("abd", "meter@b-1"), ("acd", "meter@c-1")
_WATCHED = 3
"""The seconds over which the entry's use of the CPU is measured."""


def _cpu_seconds(pid: int) -> float:
    """Of a process's only child."""
    child = Path(f"/proc/{pid}/task/{pid}/children").read_text().strip()
    user, system = Path(f"/proc/{child}/stat").read_text().rpartition(")")[2].split()[11:13]
    return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")


def _measure(lab: FailoverLab, chains: int, rounds: int) -> str:
    lab.start("a-1", "b-1", "c-1", "d-1")
    for number in range(chains - 1):
        claim = [{"sources": [f"10.2.{number // 64}.{number % 64 * 4}/30"]}]
        first, standby = (placed(*way, path_id=path_id, traffic=claim) for path_id, way in enumerate(_WAYS))
        lab.operator.set_chain(first, standbys=[standby], name=f"a-{number}")
    records = [placed(*way, path_id=path_id) for path_id, way in enumerate(_WAYS)]
    lab.apply(records[0], standbys=records[1:])

    before = _cpu_seconds(entry := lab.forwarders["a"].pid)
    time.sleep(_WATCHED)
    load, silences = (_cpu_seconds(entry) - before) / _WATCHED, []
    for _ in range(rounds):
        with lab.streaming() as figures:
            lab.kill_node("b-1")
        silences.append(figures["silence"])
        lab.heal()
        # A new entry starts on the first path again, and does not damp it for its earlier failures.
        lab.forwarders["a"].stop()
        (lab.folder / "a" / "failovers.json").unlink()
        lab.start_forwarder("a").order("restore")
        lab.until_up([0, 1])
    spread = f"{statistics.median(silences):.2f} s ({min(silences):.2f} to {max(silences):.2f})"
    return f"{chains} chains: silence {spread}; the entry's probes take {load:.0%} of a core"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chains", type=int, nargs="+", default=[1, 30, 100, 300])
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    for chains in options.chains:
        underlay = Underlay()
        try:
            with tempfile.TemporaryDirectory() as folder:
                print(_measure(FailoverLab(underlay, Path(folder)), chains, options.rounds), flush=True)
        finally:
            underlay.stop()


if __name__ == "__main__":
    main()
