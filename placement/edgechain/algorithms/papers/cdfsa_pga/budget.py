"""The effort that one chain may take."""

from dataclasses import dataclass

from edgechain.algorithms.interface import Deadline


@dataclass(slots=True)
class Budget:
    """The steps and the time that are left for one chain."""

    steps: int
    deadline: Deadline
    ran_out: bool = False

    def spend(self) -> bool:
        """Take one step, if there is one and time for it."""
        self.steps -= 1
        self.ran_out |= self.steps < 0 or (self.steps % 64 == 0 and self.deadline.passed)
        return not self.ran_out
