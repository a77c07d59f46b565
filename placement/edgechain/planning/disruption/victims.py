"""Whom to displace so that a chain of higher priority fits."""

from collections.abc import Callable, Iterable, Sequence

from edgechain.api.fields import Key
from edgechain.model.ledger.ledger import Checkpoint, Ledger
from edgechain.model.problem.chain import Chain
from edgechain.model.usage.booking import Booking

Fit = Callable[[], Sequence[Booking]]
"""Finds the paths that a chain could have on the ledger as it is, and books none of them."""


def select_victims(
    ledger: Ledger, fit: Fit, lower: Iterable[Chain], evict: Callable[[Key], object], has_time: Callable[[], bool]
) -> dict[Key, Checkpoint] | None:
    """Evict victims from the ledger so that a chain fits, and return what they had. With None, the ledger is as it was.

    As in kube-scheduler, all of lower priority are taken away, and then each is spared if the chain still fits with it
    back. So no victim could have been spared. The higher priorities are asked first, and among equals the smaller, so
    that one large chain goes before several small ones.
    """
    candidates = []
    for other in sorted(lower, key=lambda other: _rank(ledger, other)):
        candidates.append(ledger.checkpoint(other.key))
        evict(other.key)
    fitting, victims = fit(), {}
    for candidate in candidates:
        ledger.roll_back(candidate)
        if fitting and not _still_fits(ledger, fitting):
            another = fit() if has_time() else ()
            if another or not has_time():  # nobody is displaced only because time has run out
                fitting = another
            else:
                victims[candidate.key] = candidate
                evict(candidate.key)
    if fitting:
        return victims
    for victim in victims.values():
        ledger.roll_back(victim)
    return None


def _still_fits(ledger: Ledger, paths: Sequence[Booking]) -> bool:
    fits = not any(ledger.book(path.chain, path.placement) for path in paths)
    ledger.take_out(paths[0].chain.key)
    return fits


def _rank(ledger: Ledger, chain: Chain) -> tuple[int, int, int]:
    uses = [use for footprint in ledger.footprints(chain.key) for use in footprint.uses]
    return -chain.priority, sum(slot.variant.requests(rate).get("cpu", 0) for slot, rate in uses), chain.rate
