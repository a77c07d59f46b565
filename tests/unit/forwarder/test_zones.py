import pytest

from edgechain_forwarder.kernel import KernelError
from edgechain_forwarder.zones import Zones


def test_a_zone_keeps_its_number_and_a_freed_one_rests():
    zones = Zones()
    zones.assign("abca")
    zones.assign("cdb")
    assert zones.numbers == {"b": 2, "c": 3, "d": 4}


def test_numbers_start_over_around_those_in_use():
    zones = Zones({"a": 1}, last=65534)
    zones.assign("abc")
    assert zones.numbers == {"a": 1, "b": 65535, "c": 2}


def test_there_are_only_so_many():
    with pytest.raises(KernelError, match="65536 zones"):
        Zones().assign(map(str, range(65536)))
