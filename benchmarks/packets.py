"""What a packet and a change cost beside 1 and 1,000 chains, in network namespaces: python -m benchmarks.packets

Two copies of the example stand side by side, one alone and one among the others, and take turns with the direct path.
It needs root.
"""

import argparse
import statistics
import tempfile
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any

from tests.support.namespaces import Underlay
from tests.support.packet_lab import PacketLab
from tests.support.testbed import example_chain

_SINK, _UNREACHED = 7000, "100G"
_Path = dict[str, str]


def _small_packets(lab: PacketLab, path: _Path) -> float:
    figures = lab.call("offer", rate=0, seconds=0.5, size=18, port=_SINK, **path)
    return float(figures["received"] / figures["seconds"] / 1000)


_MEASURES: dict[str, Callable[[PacketLab, _Path], float]] = {
    "TCP throughput, Gbit/s": lambda lab, path: lab.call("throughput", seconds=0.5, port=8080, **path) / 1e9,
    "64-byte frames, thousands a second": _small_packets,
    "UDP round trip, us": lambda lab, path: lab.call("round_trip", times=3000, port=53, **path) * 1e6,
}


def _others(number: int) -> list[dict[str, Any]]:
    claims = ([{"sources": [f"10.1.{100 + n // 64}.{n % 64 * 4}/30"]}] for n in range(number))
    return [example_chain(f"a-{n}", rate="1k", traffic=claim) for n, claim in enumerate(claims)]


def _apply(lab: PacketLab, others: Sequence[dict[str, Any]], *, measured: bool = True) -> None:
    """The measured chain is policed, at a rate that it cannot reach."""
    network = lab.network()
    for link in network["spec"]["links"]:
        link.pop("bandwidth", None)
    lab.apply(*others, *[example_chain(rate=_UNREACHED)] * measured, network=network)


def _lab(stack: ExitStack, others: Sequence[dict[str, Any]]) -> PacketLab:
    """The measured chain comes last."""
    folder, underlay = Path(stack.enter_context(tempfile.TemporaryDirectory())), Underlay()
    stack.callback(underlay.stop)
    lab = PacketLab(underlay, folder)
    lab.hosts["direct"] = underlay.add()
    lab.hosts["server"].spawn("sink", port=_SINK)
    for function in lab.functions.values():
        function["spec"]["cpu"]["capacity"] = "1000G"
    command = lab.functions["filter"]["spec"]["cpu"]["template"]["spec"]["containers"][0]["command"]
    command[-1] = command[-1].replace("udp dport 53", f"udp dport {{ 53, {_SINK} }}")
    if others:
        _apply(lab, others, measured=False)
    _apply(lab, others)
    return lab


def _ratio(values: Sequence[float], bases: Sequence[float]) -> str:
    ratios = [value / base for value, base in zip(values, bases, strict=True)]
    low, middle, high = statistics.quantiles(ratios)
    return f"{middle:.2f} ({low:.2f} to {high:.2f})"


def _packets(alone: PacketLab, crowded: PacketLab, rounds: int) -> None:
    paths = [(alone, {"on": "direct", "source": ""}), (alone, {}), (crowded, {})]
    for name, measure in _MEASURES.items():
        direct, one, many = zip(*([measure(*path) for path in paths] for _ in range(rounds)), strict=True)
        print(
            f"{name}: direct, alone, crowded: {', '.join(f'{statistics.median(c):.1f}' for c in (direct, one, many))}"
        )
        print(f"  to direct: {_ratio(one, direct)} alone, {_ratio(many, direct)} crowded")
        print(f"  crowded to alone: {_ratio(many, one)}", flush=True)


def _changes(labs: Sequence[tuple[PacketLab, list[dict[str, Any]]]], rounds: int) -> None:
    extra = example_chain("extra", rate="1k", traffic=[{"sources": ["10.1.2.0/24"]}])

    def added(lab: PacketLab, others: list[dict[str, Any]]) -> list[float]:
        _apply(lab, [*others, extra])
        times = [lab.forwarders[name].seconds * 1000 for name in (("system", "edge-a"), lab.forwarder_id("nat"))]
        _apply(lab, others)
        return times

    times = [[added(*lab) for lab in labs] for _ in range(rounds)]
    for index, name in enumerate(("the entry gateway", "a sidecar")):
        one, many = ([turn[lab][index] for turn in times] for lab in range(2))
        medians = f"{statistics.median(one):.0f} alone, {statistics.median(many):.0f} crowded"
        print(f"One more chain at {name}, ms: {medians}; crowded to alone: {_ratio(many, one)}")
    whole = labs[1][0].forwarders["system", "edge-a"].order("restore")[1]
    print(f"Checking the crowded entry gateway's whole table: {whole:.2f} s")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--chains", type=int, default=1000)
    parser.add_argument("--rounds", type=int, default=21)
    options = parser.parse_args()
    others = _others(options.chains - 1)
    with ExitStack() as stack:
        alone, crowded = _lab(stack, []), _lab(stack, others)
        print("Medians of the rounds, and the quartiles of their ratios")
        _packets(alone, crowded, options.rounds)
        _changes([(alone, []), (crowded, others)], options.rounds)


if __name__ == "__main__":
    main()
