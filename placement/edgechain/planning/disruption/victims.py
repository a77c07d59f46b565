"""Whom to displace so that a chain of higher priority fits."""

from collections.abc import Iterable

from edgechain.algorithms.interface import Deadline
from edgechain.algorithms.search import Search
from edgechain.algorithms.search.congestion_weights import CongestionWeights
from edgechain.api.fields import Key
from edgechain.model.ledger.draft import Draft
from edgechain.model.ledger.ledger import Checkpoint, Ledger
from edgechain.model.objectives.base import Objective
from edgechain.model.problem.chain import Chain


def search(ledger: Ledger, chain: Chain, objective: Objective, deadline: Deadline) -> Search:
    return Search(ledger, chain, CongestionWeights(ledger, chain, objective), deadline)


def select_victims(
    ledger: Ledger, chain: Chain, lower: Iterable[Chain], objective: Objective, deadline: Deadline
) -> dict[Key, Checkpoint] | None:
    """Take victims out of the ledger so that the chain fits, and return them. With None, the ledger is as it was.

    As in kube-scheduler, all of lower priority are taken away, and then each is spared if the chain still fits with it
    back. So no victim could have been spared. The higher priorities are asked first, and among equals the smaller, so
    that one large chain goes before several small ones.
    """
    taken_out = {
        other.key: ledger.take_out(other.key) for other in sorted(lower, key=lambda other: _rank(ledger, other))
    }
    fitting = search(ledger, chain, objective, deadline).lightest()
    victims = {}
    for key, candidate in taken_out.items():
        ledger.put_back(candidate)
        if fitting and Draft(ledger, chain).replay(fitting.placement):
            another = None if deadline.passed else search(ledger, chain, objective, deadline).lightest()
            if another or deadline.passed:  # nobody is displaced only because time has run out
                fitting = another
            else:
                victims[key] = ledger.take_out(key)
    if fitting:
        return victims
    for victim in victims.values():
        ledger.put_back(victim)
    return None


def _rank(ledger: Ledger, chain: Chain) -> tuple[int, int, int]:
    slots = [slot for footprint in ledger.footprints(chain.key) for slot in footprint.slots]
    return -chain.priority, sum(slot.variant.requests(chain.rate).get("cpu", 0) for slot in slots), chain.rate
