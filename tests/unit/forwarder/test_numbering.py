import pytest

from edgechain_forwarder.kernel import KernelError
from edgechain_forwarder.numbering import Numbering


def test_a_name_keeps_its_number_and_a_freed_one_rests():
    numbering = Numbering()
    assert list(map(numbering.acquire, "abca")) == [1, 2, 3, 1]
    numbering.release("a")
    assert list(map(numbering.acquire, "cdb")) == [3, 4, 2]


def test_numbers_start_over_around_those_in_use():
    numbering = Numbering({"a": 1}, last=65534)
    assert list(map(numbering.acquire, "abc")) == [1, 65535, 2]


def test_there_are_only_so_many():
    with pytest.raises(KernelError, match="room for 65535"):
        list(map(Numbering().acquire, map(str, range(65536))))
