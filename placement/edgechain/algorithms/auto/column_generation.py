"""Plans some chains afresh as one program: column generation, an integer master, and then booking what it chose."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from edgechain.algorithms.auto.booking import book_choice
from edgechain.algorithms.auto.columns import Column, kinds_of
from edgechain.algorithms.auto.incumbent import Plan
from edgechain.algorithms.auto.insertion import Style, insert
from edgechain.algorithms.auto.master import Goal, Master
from edgechain.algorithms.auto.pricing import Pricer, Tariff
from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.lp.column_builder import Relaxed
from edgechain.api.network import Objective
from edgechain.model.arrays import Bools

_FIRST_COLUMNS = 25_000
"""How many the first round may make, for kinds with one function. If that is all there are, the bound is valid."""
_COLUMNS_A_SECOND = 8000
_WIDTH = 3
_ROUNDS = 12
_PRICING_SHARE = 0.5
_CORE = 3000
"""How many columns beyond the starting plan's go into the integer program, when not all of them can."""
_CORE_A_SECOND = 1000
_GAPS = {Goal.ADMIT: 1e-4, Goal.OBJECTIVE: 1e-3}
_PULL = 0.1
_COLUMNS_PER_SEARCH = 3


@dataclass(frozen=True, slots=True)
class Findings:
    """What a program shows beyond its plan."""

    tariff: Tariff | None = None
    """The last prices."""
    bound: float = -math.inf
    """On the master's objective, for any valid plan of these chains."""
    unit: float = 1
    """The worth that counts as 1 in that objective."""

    @property
    def is_bound(self) -> bool:
        return math.isfinite(self.bound)


def replan(plan: Plan, indexes: Sequence[int], goal: Goal, deadline: Deadline, *, whole: bool) -> Findings:
    """Leaves the new plan booked, for better or worse. Unless `whole`, it also leans toward emptying nodes."""
    before = {index: plan.placed[index] for index in indexes if index in plan.placed}
    packing = plan.objective is Objective.PACKING
    pull = _PULL * (1 - plan.fill()) if packing and goal is Goal.OBJECTIVE and not whole else None
    for index in before:
        plan.release(index)
    kinds = kinds_of(plan, indexes, routes_are_free=goal is Goal.ADMIT or packing)
    master = Master(plan, kinds, goal, before, pull)
    for kind in kinds:
        for placement in (placement for index in kind.indexes for placement in plan.tried.get(index, ())):
            master.add(kind, Column.of(kind, placement))
    relaxed, tariff, exhaustive = _generate(
        master, deadline.within(deadline.remaining * _PRICING_SHARE), _ROUNDS if whole else 3
    )
    if not master.columns:
        return Findings()

    hint, keep = master.matrix.completed(master.hint), np.ones(len(master.matrix.cost), dtype=np.bool_)
    if relaxed and not exhaustive:
        keep = _core(master, relaxed, min(_CORE, int(_CORE_A_SECOND * deadline.remaining)))
    seed = int(plan.problem.random.integers(2**31))
    solved = master.matrix.solve(deadline.within(deadline.remaining * 0.9), hint, keep, _GAPS[goal], seed)
    plan.effort += len(master.columns) // _COLUMNS_PER_SEARCH + 30
    values = solved.values
    if relaxed and goal is Goal.ADMIT:  # a solver that had little time may not have got as far as rounding down
        rounded = np.zeros(len(values))
        rounded[: len(relaxed.values)] = np.floor(relaxed.values + 1e-6)
        values = min(values, rounded, key=lambda each: float(each @ master.matrix.cost))
    book_choice(plan, master.choice(values), deadline)
    missed = [index for index in indexes if index in plan.waiting and (goal is Goal.ADMIT or index in before)]
    insert(plan, sorted(missed, key=lambda index: (plan.level[index], index not in before)), Style(), deadline)
    return Findings(tariff, solved.bound if exhaustive else -math.inf, master.unit)


def _generate(master: Master, deadline: Deadline, rounds: int) -> tuple[Relaxed | None, Tariff | None, bool]:
    """Returns the last relaxation that was solved, its prices, and whether no other column could matter."""
    relaxed, tariff = None, Tariff(master, {})
    simple = all(len(kind.chain.members) == 1 for kind in master.kinds)
    first_width = max(
        min(_FIRST_COLUMNS, int(_COLUMNS_A_SECOND * deadline.remaining)) // len(master.kinds) * simple, _WIDTH
    )
    for turn in range(rounds):
        known = len(master.columns)
        pricer = Pricer(tariff, _WIDTH if turn else first_width)
        for kind in master.kinds:
            if deadline.passed:
                return relaxed, tariff if turn else None, False
            for column in pricer.columns(kind, tariff.ceiling(kind) - 1e-6 if turn else math.inf, deadline):
                master.add(kind, column)
        if not turn and pricer.is_exhaustive and not _routes_can_fill(master):
            return None, None, True
        if turn and known == len(master.columns):
            break
        if not (latest := master.matrix.relax(deadline)):
            return relaxed, tariff if turn else None, False
        relaxed, tariff = latest, Tariff(master, latest.prices)
    return relaxed, tariff, False


def _routes_can_fill(master: Master) -> bool:
    return any(isinstance(row, tuple) and row[0] in ("arc", "rules", "access") for row in master.matrix.binding())


def _core(master: Master, relaxed: Relaxed, size: int) -> Bools:
    """The relaxation's own columns, the starting plan's, and the next best at its prices."""
    columns = np.fromiter(master.columns.values(), dtype=np.int64)
    priced = columns[columns < len(relaxed.values)]
    keep = np.ones(len(master.matrix.cost), dtype=np.bool_)
    keep[columns] = False
    keep[priced[np.argsort(relaxed.reduced[priced], kind="stable")[:size]]] = True
    keep[[*master.hint, *np.flatnonzero(relaxed.values).tolist()]] = True
    return keep
