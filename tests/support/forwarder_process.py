"""The real forwarder, which takes its orders from standard input. Run it as `python forwarder_process.py FOLDER`.

With a second argument, it expects the released forwarder on its PYTHONPATH. That one can only be given tables.
"""

import json
import sys
import time
from dataclasses import asdict
from pathlib import Path

from edgechain_forwarder.forwarder import Forwarder
from edgechain_forwarder.kernel import Nftables
from edgechain_forwarder.table import Table


def program(table):
    start = time.perf_counter()
    return forwarder.program(Table.read(table)), time.perf_counter() - start


def restore():
    start = time.perf_counter()
    return forwarder.restore(), time.perf_counter() - start


def measure():
    counts, probes = forwarder.measure()
    return counts, {chain: asdict(own) for chain, own in probes.items()}


def faults():
    return asdict(forwarder.faults)


def health():
    return {chain: {subject: own.name for subject, own in found.items()} for chain, found in forwarder.health().items()}


if __name__ == "__main__":
    forwarder = Forwarder(Path(sys.argv[1]), "10.96.0.10:8081" if sys.argv[2:] else Nftables())
    print("started", flush=True)
    for line in sys.stdin:
        number, order, *arguments = json.loads(line)
        print(f"answer {number}: {json.dumps(globals()[order](*arguments))}", flush=True)
