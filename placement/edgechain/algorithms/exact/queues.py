"""An access queue's delay, modelled exactly by linear cuts.

The delay 8 × packet / (capacity − load) is convex, and the load can only be a multiple of the rates' common factor.
So the line through two neighbouring loads is exact at both, and below the delay at every other. Any set of such lines
is a relaxation. A first set is spread over the loads, and a load that a solution ends up on gets its own.
"""

import math
from collections.abc import Collection, Sequence

from edgechain.algorithms.exact.units import MILLISECOND
from edgechain.algorithms.lp.program import Program
from edgechain.algorithms.lp.sums import Sum, total
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.topology.network import Network

_LINES = 32
_CLOSER = 0.85
"""From each line of the first set to the next, the queue's spare capacity shrinks by this factor."""


class AccessQueue:
    """The delay of one access queue in the program, held up by linear cuts."""

    def __init__(self, program: Program, ledger: Ledger, network: Network, site: int, rates: dict[int, int]) -> None:
        """`rates` are by the variables that count the chains which enter here."""
        load = ledger.load(network)
        self._program, self._queue, self._rates = program, network.queues[site], rates
        self._unit = math.gcd(*rates.values())
        self._spare = self._queue.capacity - load.entering.item(site)
        # The room also keeps earlier chains within their bounds, so those need no rows of their own.
        most = min(load.access_room(site), sum(rate * int(program.upper[entry]) for entry, rate in rates.items()))
        self._steps = most // self._unit
        self._exact: set[int] = set()
        self._delay: int | None = None
        program.capacity(dict(rates), most)

    def delay(self, also_at: Collection[int]) -> int:
        """Add a variable that is at least the delay, and exactly so at these further rates entering."""
        program, unit = self._program, self._unit
        spread = {int(self._spare * (1 - _CLOSER**line)) // unit for line in range(_LINES)}
        if self._steps <= _LINES:
            spread = {step for step in range(self._steps) if step <= max(spread)}
        starts = sorted({min(step, self._steps - 1) for step in spread | {rate // unit for rate in also_at}})
        lines = [(step, self.after(step * unit), self._slope(step * unit)) for step in starts]
        self._exact = {*starts, *(step + 1 for step in starts)}

        self._delay = program.variable(
            max(at + slope * (self._steps - step) for step, at, slope in lines), integer=False
        )
        share = program.variable(integer=False)  # of the most that can enter, which keeps coefficients near one
        entering: Sum = {entry: rate / (unit * self._steps) for entry, rate in self._rates.items()}
        program.at_most(entering, total([share]))
        for step, at, slope in lines:
            program.constrain({self._delay: 1, share: -slope * self._steps}, lower=at - slope * step)
        return self._delay

    def after(self, more: int) -> float:
        """The delay once so much more enters."""
        return self._queue.packet_bits * 1e9 / (self._spare - more) / MILLISECOND

    def _slope(self, more: int) -> float:
        """To the next load. Subtracting the two delays would lose most digits when the loads are close."""
        return self.after(more) * self._unit / (self._spare - more - self._unit)

    def underrated(self, counts: Sequence[int]) -> int | None:
        """The rate that enters in a solution, if the delay matters and no line is exact there."""
        entering = sum(rate * counts[entry] for entry, rate in self._rates.items())
        return None if self._delay is None or entering // self._unit in self._exact else entering
