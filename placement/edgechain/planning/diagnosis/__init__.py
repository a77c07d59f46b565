"""Why a chain is not placed, or has no standby, with the figures that would let its owner act."""

from dataclasses import replace

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.multipath.pairs import PairSearch
from edgechain.algorithms.multipath.paths import PathFinder
from edgechain.algorithms.multipath.splits import SplitSearch
from edgechain.api.conditions import CAPACITY_REASONS, Reason, Refusal
from edgechain.api.units import format_rate
from edgechain.model.ledger.ledger import Ledger
from edgechain.model.objectives.cost import Cost
from edgechain.model.problem.chain import Chain
from edgechain.planning.diagnosis.one_path import declined, diagnose_path


def diagnose(ledger: Ledger, chain: Chain, algorithm: str, deadline: Deadline) -> Refusal:
    """For a chain that an algorithm has considered and left out."""
    if not chain.is_multipath:
        return diagnose_path(ledger, chain, algorithm, deadline)
    refusal, before = diagnose_path(ledger, chain, algorithm, deadline.share(2)), ledger.checkpoint(chain.key)
    finder = PathFinder(ledger, chain, Cost(), deadline.share(2))
    try:
        if refusal.reason is not Reason.DECLINED_BY_ALGORITHM:
            if chain.max_paths == 1:
                return refusal
            if not SplitSearch(finder).take_widest():
                return _too_wide(finder, refusal, algorithm, deadline)
        # A chain that runs is never refused for want of a standby.
        needs_standby = chain.standby and chain.standby.required and not chain.booked_rate
        if needs_standby and (finder.booked or finder.add(finder.path(0, chain.rate))):
            pairs = PairSearch(finder)
            if not pairs.protect_all():
                return no_standby(finder, pairs, deadline)
        return declined(algorithm)
    finally:
        ledger.roll_back(before)


def _too_wide(finder: PathFinder, on_one_path: Refusal, algorithm: str, deadline: Deadline) -> Refusal:
    """The widest paths that the chain can have are booked, and do not carry its rate."""
    chain, paths = finder.chain, len(finder.booked)
    carried, most = sum(path.chain.rate for path in finder.booked), chain.max_paths
    if paths == most:
        found = f"maxPaths is {most}, and the widest {most} paths carry {format_rate(carried)}"
        return replace(on_one_path, summary=f"{found}; on one path, {on_one_path.summary}")
    share = -(-(chain.rate - carried) // (most - paths))
    cause = diagnose_path(finder.ledger, finder.path(paths, share), algorithm, deadline)
    if paths:
        found = f"{paths} path{'s carry' if paths > 1 else ' carries'} {format_rate(carried)}"
        return replace(cause, summary=f"{found} of {format_rate(chain.rate)}, and for one more, {cause.summary}")
    is_of_capacity = cause.reason in CAPACITY_REASONS
    return replace(cause, summary=f"even on {most} paths, {cause.summary}") if is_of_capacity else cause


def no_standby(finder: PathFinder, pairs: PairSearch, deadline: Deadline) -> Refusal:
    """Why the first of the booked active paths that has no standby has none."""
    active = pairs.unprotected()[0]
    cause = diagnose_path(finder.ledger, finder.prepare(pairs.standby_for(active)), "the search", deadline)
    of = f" for share {active.chain.role.share}" if active.chain.rate < finder.chain.rate else ""
    cut_short = " (the search for another pair of paths was cut short)" * pairs.gave_up
    return replace(cause, reason=Reason.NO_STANDBY, summary=f"there is no standby{of}: {cause.summary}{cut_short}")
