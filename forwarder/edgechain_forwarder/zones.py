"""Numbers a table's connection-tracking zones, which the kernel allows 16 bits."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import chain

from edgechain_forwarder.kernel import KernelError

_MOST = 65535


@dataclass
class Zones:
    """The kernel's number for each conntrack zone of a table."""

    numbers: dict[str, int] = field(default_factory=dict)
    last: int = 0

    def assign(self, names: Iterable[str]) -> None:
        """A zone keeps its number. A free one is used again as late as can be, since connections linger in it."""
        wanted = dict.fromkeys(names)
        if len(wanted) > _MOST:
            raise KernelError(f"there are {len(wanted)} zones, and the kernel has {_MOST}")
        self.numbers = {name: number for name, number in self.numbers.items() if name in wanted}
        taken = set(self.numbers.values())
        free = (n for n in chain(range(self.last + 1, _MOST + 1), range(1, self.last + 1)) if n not in taken)
        for name in wanted:
            if name not in self.numbers:
                self.numbers[name] = self.last = next(free)
