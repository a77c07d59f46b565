"""How long each step of a recovery takes, in seconds. These are assumptions: the simulation measures none of them."""

from typing import NamedTuple

START = 12
"""From a decision until its new instances are Ready."""
REROUTE = 1
"""From a decision until a path that keeps its instances has its new routes."""
ENTRY_GATEWAY, OTHER_GATEWAY = 3, 0.3
"""Until a gateway's other replica has taken over."""


class Detection(NamedTuple):
    """How long after a failure each step begins."""

    switch_after_node: float
    """A standby takes over from a path that has lost a node."""
    switch_after_link: float
    repair_after_node: float
    """The planner gives the node up."""
    repair_after_link: float


BY_PROBES = Detection(0.3, 0.3, 10, 10)
"""For steered chains."""
BY_KUBERNETES = Detection(40, 45, 160, 45)
"""A node is not Ready after 40 s and then has its grace period. Link metrics take three samples, 15 s apart."""
