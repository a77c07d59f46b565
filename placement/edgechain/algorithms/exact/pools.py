"""The instances of one shared variant on one host, running and new.

A variable for each pair of use and instance would be large and full of symmetry. So a pool starts as one integer, the
number of new instances, with their capacity added up, and its uses are packed afterwards. That is a relaxation, which
keeps the bound valid, and exact whenever the packing succeeds. Where it fails the pool is *itemised*: an integer for
each rate and instance says how many uses of that rate it takes. Uses of one rate are never told apart.
"""

import math
from collections import Counter
from collections.abc import Sequence

from edgechain.algorithms.exact.packing import first_fit_count, pack
from edgechain.algorithms.lp.program import Program
from edgechain.algorithms.lp.sums import Sum, add, total
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.problem.variant import Variant

_FEW = 3
"""Rates of which an instance takes no more than this many get a row that counts them."""


class Pool:
    """The variables and rows for the instances of one shared variant on one host."""

    def __init__(
        self, program: Program, ledger: Ledger, variant: Variant, host: int, uses: dict[int, list[int]]
    ) -> None:
        """`uses` are the variables that count them, by rate."""
        self._program, self.variant, self.uses = program, variant, uses
        self._most = Counter({rate: int(sum(program.upper[use] for use in uses[rate])) for rate in uses})
        instances = ledger.instances.pool(variant, host)
        self.running = {
            ordinal: (instance.residual, variant.max_flows - instance.flows)
            for ordinal, instance in sorted(instances.items())
            if instance.residual >= min(uses)
        }
        """By slot: the rate and the flows that each has room for."""
        self._first_new = max(instances, default=-1) + 1
        demand = sum(rate * count for rate, count in self._most.items())
        self.new = min(variant.capacity, demand), min(variant.max_flows, self._most.total())
        """The same of a new one, as far as it could ever be filled."""
        requests = variant.requests(0)
        fit = [max(ledger.nodes.free(name).item(host), 0) // amount for name, amount in requests.items() if amount]
        self.started = program.variable(min([first_fit_count(self._most, *self.new), *fit]))
        self._items: dict[int, dict[int, int]] = {}
        """If itemised: by slot and rate."""
        self._add_up()

    def _add_up(self) -> None:
        program, rates, running = self._program, sorted(self.uses), self.running.values()
        (room, flows), unit = self.new, math.gcd(*rates)
        load = {use: float(rate) for rate in rates for use in self.uses[rate]}
        if room < sum(rate * count for rate, count in self._most.items()) or running:
            program.capacity(load | {self.started: -(room - room % unit)}, sum(r - r % unit for r, _ in running))
        for least in rates:
            each = min(room // least, flows)
            if least == rates[0] or each <= _FEW:
                large = total(use for rate in rates if rate >= least for use in self.uses[rate])
                program.capacity(large | {self.started: -each}, sum(min(r // least, f) for r, f in running))
            # Redundant, but without it a sliver of an instance serves a whole use in the relaxation.
            if all(r < least for r, _ in running):
                for use in self.uses[least]:
                    if program.upper[use] < each:
                        program.constrain({use: 1, self.started: -program.upper[use]}, upper=0)

    def itemise(self) -> None:
        program = self._program
        opened = {self._first_new + index: program.variable() for index in range(int(program.upper[self.started]))}
        program.equal(total(opened.values()), {self.started: 1})
        previous: Sum | None = None
        for ordinal, (room, flows) in (self.running | dict.fromkeys(opened, self.new)).items():
            fitting = {rate: min(most, room // rate, flows) for rate, most in self._most.items() if rate <= room}
            items = self._items[ordinal] = {rate: program.variable(most) for rate, most in fitting.items()}
            load: Sum = {item: rate for rate, item in items.items()}
            for terms, limit in ((load, room), (total(load), flows)):
                if ordinal in opened:
                    program.capacity(terms | {opened[ordinal]: -limit}, 0)
                else:
                    program.capacity(terms, limit)
            if ordinal in opened:  # new instances are alike, so take them in order
                if previous:
                    program.at_most({opened[ordinal]: 1}, previous)
                previous = {opened[ordinal]: 1}
        for rate, uses in self.uses.items():
            program.equal(total(uses), total(items[rate] for items in self._items.values() if rate in items))

    def ordinals(self, counts: Sequence[int]) -> tuple[dict[int, list[int]], bool]:
        """For each rate of a solution a slot for every use, and whether they are on no more instances than it says."""
        if self._items:
            contents = {
                ordinal: Counter({rate: counts[item] for rate, item in items.items()})
                for ordinal, items in self._items.items()
            }
        else:
            rates = Counter({rate: sum(counts[use] for use in uses) for rate, uses in self.uses.items()})
            packed = pack(rates, list(self.running.values()), self.new)
            new = range(self._first_new, self._first_new + len(packed) - len(self.running))
            contents = dict(zip((*self.running, *new), packed, strict=True))
        ordinals = {
            rate: [ordinal for ordinal, held in contents.items() for _ in range(held[rate])] for rate in self.uses
        }
        return ordinals, bool(self._items) or len(contents) - len(self.running) <= counts[self.started]


def cover(program: Program, pools: Sequence[Pool], demand: Sum) -> None:
    """The pools of one variant together must carry a demand.

    Implied by their own rows, but once admission is settled the solver can round this one up to whole instances.
    """
    started: Sum = {pool.started: -pool.new[0] for pool in pools}
    program.capacity(add(started, demand), sum(room for pool in pools for room, _ in pool.running.values()))
