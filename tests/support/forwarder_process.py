"""The real forwarder, which reads its tables from standard input. Run it as `python forwarder_process.py FOLDER`."""

import json
import sys
from pathlib import Path

from edgechain_forwarder.forwarder import Forwarder
from edgechain_forwarder.table import Table

if __name__ == "__main__":
    forwarder = Forwarder(Path(sys.argv[1]), "10.96.0.10:8081")
    for line in sys.stdin:
        version, table = json.loads(line)
        print(forwarder.program(Table.read(table)) or f"programmed {version}.", flush=True)
