"""Array types, and the number that stands for no limit."""

from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

_T = TypeVar("_T", bound=np.generic)

Bools = NDArray[np.bool_]
Ints = NDArray[np.int64]
Floats = NDArray[np.float64]

UNLIMITED = 2**62
"""Above any real rate, count or duration, and still safe in 64-bit sums."""


def limit(value: int | None) -> int:
    """An optional limit as a number."""
    return UNLIMITED if value is None else value


def padded(array: NDArray[_T], size: int, value: int = 0) -> NDArray[_T]:
    """A copy that is at least this long."""
    return np.concatenate([array, np.full(max(size - len(array), 0), value, dtype=array.dtype)])
