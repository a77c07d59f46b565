"""Gives 16-bit numbers to names: to connection-tracking zones, and to the pipes that packet marks stand for."""

from dataclasses import dataclass, field

from edgechain_forwarder.kernel import KernelError

_MOST = 65535


@dataclass
class Numbering:
    """A name keeps its number. A free one is used again as late as can be, since connections linger in a zone."""

    numbers: dict[str, int] = field(default_factory=dict)
    last: int = 0

    def __post_init__(self) -> None:
        self._taken = set(self.numbers.values())

    def acquire(self, name: str) -> int:
        if name not in self.numbers:
            if len(self._taken) == _MOST:
                raise KernelError(f"a forwarder has room for {_MOST} pipes and as many zones")
            self.last = self.last % _MOST + 1
            while self.last in self._taken:
                self.last = self.last % _MOST + 1
            self.numbers[name] = self.last
            self._taken.add(self.last)
        return self.numbers[name]

    def release(self, name: str) -> None:
        self._taken.discard(self.numbers.pop(name, 0))
