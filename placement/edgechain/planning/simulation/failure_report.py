"""What each single failure would do, as data. `plan --failures -o json` prints it, so its fields are API."""

from enum import StrEnum
from typing import Literal

from edgechain.api.fields import Observed

FailureKind = Literal["Node", "Link", "Site"]


class Effect(StrEnum):
    """What a failure does to a chain, from the worst down. A chain gets the first that applies."""

    STRANDED = "stranded"
    PREEMPTED = "preempted"
    INTERRUPTED = "interrupted"
    DEGRADED = "degraded"
    FAILOVER = "failover"
    UNPROTECTED = "unprotected"


class AffectedChain(Observed):
    """One chain that a failure bears on."""

    namespace: str
    name: str
    effect: Effect
    message: str
    reason: str | None = None
    """Why no repair fits, as its Placed condition would say."""
    lost_rate: str | None = None
    """The rate of the paths that are down until they are repaired."""
    own_end: bool | None = None
    """True if the site is its only ingress or its egress, so that no placement could help."""
    protected_after: bool | None = None
    """Whether a chain that asks for standbys has them all once the repairs are done."""


class Failure(Observed):
    """The loss of one node, link or site."""

    kind: FailureKind
    name: str
    """Of a link, its two sites with a comma between them."""
    chains: tuple[AffectedChain, ...]


class FailureReport(Observed):
    """Every failure that was tried."""

    failures: tuple[Failure, ...]
    placed_chains: int
    waiting_chains: int
    """Those that are not placed to begin with. They are left out."""
    cut_short: bool | None = None
    """True if Ctrl-C came before all failures had been tried."""

    @property
    def strands_a_chain(self) -> bool:
        """Whether some failure, other than that of a chain's own end, leaves a chain without a placement."""
        lost = (Effect.STRANDED, Effect.PREEMPTED)
        return any(chain.effect in lost and not chain.own_end for failure in self.failures for chain in failure.chains)
