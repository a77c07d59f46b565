"""Throughput and latency through a chain, against the direct path: python -m benchmarks.traffic [--others 1000]"""

import argparse
import json
import statistics
import subprocess
import time

from edgechain.api.conditions import TRAFFIC_FLOWING
from tests.support.clusters import KIND, OPERATOR_NAMESPACE, Cluster, run
from tests.support.testbed import Testbed, example_chain, host

_CLUSTER = "bench"
_SECONDS, _DATAGRAMS, _ADDITIONS = 2, 3000, 9


def compare(bed: Testbed, direct: str, rounds: int) -> None:
    """The two paths take turns, so that whatever else the machine does weighs on both."""
    paths = [{"on": "direct", "source": direct}, {}]
    rates = [[bed.call("throughput", seconds=_SECONDS, port=8080, **path) for path in paths] for _ in range(rounds)]
    trips = [[bed.call("round_trip", times=_DATAGRAMS, port=53, **path) for path in paths] for _ in range(rounds)]
    for name, pairs, scale, unit in (("TCP throughput", rates, 1e-9, "Gbit/s"), ("UDP round trip", trips, 1e6, "us")):
        plain, chained = (statistics.median(column) * scale for column in zip(*pairs, strict=True))
        ratios = [through / beside for beside, through in pairs]
        spread = f"{statistics.median(ratios):.2f} ({min(ratios):.2f} to {max(ratios):.2f})"
        print(f"  {name}: direct {plain:.1f} {unit}, chain {chained:.1f} {unit}, ratio {spread}", flush=True)


def _time_to_ready(bed: Testbed) -> float:
    """From before `kubectl create` starts until `kubectl wait` has ended."""
    bed.cluster.kubectl("delete", "sfc/browsing", "--ignore-not-found")
    time.sleep(3)  # its devices are removed meanwhile
    commands = "kubectl create -f - && kubectl wait sfc/browsing --for condition=Ready"
    timed = f"TIMEFORMAT=%R; {{ time {{ {commands}; }} >/dev/null; }} 2>&1"
    return float(bed.cluster.exec("bash", "-c", timed, stdin=json.dumps(example_chain())))


def crowd(bed: Testbed, others: int) -> None:
    """Chains on the same instances and route. The measured one is made again, so that it comes last."""
    cluster = bed.cluster
    cluster.delete("sfc/browsing")
    claims = ([{"sources": [f"10.1.{100 + n // 256}.{n % 256}/32"]}] for n in range(others))
    start = time.monotonic()
    cluster.apply(*(example_chain(f"a-{n}", rate="1k", traffic=claim) for n, claim in enumerate(claims)))

    def is_settled() -> bool:
        states = cluster.kubectl(
            "get", "sfc", f"--output=jsonpath={{.items[*].status.conditions[?(@.type=='{TRAFFIC_FLOWING}')].status}}"
        )
        time.sleep(2)  # listing them all is work for the machine
        return bool(states.split() == ["True"] * others)

    cluster.until(is_settled, "the other chains", timeout=1200)
    print(f"  traffic flows in all after {time.monotonic() - start:.0f} s")
    times = [_time_to_ready(bed) for _ in range(_ADDITIONS)]
    print(f"  one more is Ready after {statistics.median(times):.2f} s ({min(times):.2f} to {max(times):.2f})")
    bed.settled("browsing")
    status = bed.run(bed.gateways()["edge-a"], "cat", "/proc/1/status", namespace=OPERATOR_NAMESPACE).split()
    print(f"  the entry's forwarder has used at most {int(status[status.index('VmHWM:') + 1]) / 1024:.0f} MiB")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--others", type=int, default=1000, help="chains that then share its pods")
    parser.add_argument("--rounds", type=int, default=7)
    options = parser.parse_args()
    if run(KIND / "cluster", "mode", timeout=600).strip() == "simulated":
        parser.error("it needs kind: a Docker engine that can pull, or root on Debian with cgroup v1")
    try:
        for script in (("cluster", "up"), ("install",)):
            subprocess.run([KIND / script[0], *script[1:], _CLUSTER], check=True)
        bed = Testbed(Cluster(_CLUSTER))
        bed.start()
        bed.cluster.apply(bed.network(policing="Count"))  # the chain books 100M, and is measured at its limit
        bed.cluster.apply(host("direct", "client", ["sleep", "inf"]))
        direct = bed.cluster.wait("pod/direct", "Ready")["status"]["podIP"]
        print("One chain")
        compare(bed, direct, options.rounds)
        if options.others:
            print(f"Beside {options.others} others")
            crowd(bed, options.others)
            compare(bed, direct, options.rounds)
    finally:
        run(KIND / "cluster", "down", _CLUSTER)


if __name__ == "__main__":
    main()
