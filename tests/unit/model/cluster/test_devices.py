"""GPUs as NVIDIA offers them: through Dynamic Resource Allocation, and as MIG slices."""

import pytest

from tests.support import builders as b
from tests.support.live import Live, Running

NET = b.network(b.line("a", "b"))
MIG = "nvidia.com/mig-1g.5gb"


def wanting(gpu, *objects, names="c", kind=Live):
    chains = (b.chain(name, ["f"], gpu={"mode": "Required"}) for name in names)
    return kind(NET, *objects, b.function("f", gpu=gpu, shared=False), *chains)


def claim(device):
    result = {"request": "gpu", "driver": "gpu.nvidia.com", "pool": "a-1", "device": device}
    status = {"allocation": {"devices": {"results": [result]}}}
    return b.built_in("resource.k8s.io/v1", "ResourceClaim", "claim", "default", status=status)


def test_the_devices_of_a_class_are_counted_less_those_that_claims_hold():
    live = wanting({}, b.node("a-1"), b.device_class(), b.resource_slice("a-1", 2), claim("gpu-0"), names="cde")
    assert len(live.placed) == 1
    assert len(live.apply(delete=["ResourceClaim/claim"]).placed) == 2
    assert len(live.apply(b.resource_slice("a-1", 3, generation=2)).placed) == 3


@pytest.mark.parametrize(
    ("gpu", "offered", "fits"),
    [
        ({"minMemory": "24Gi", "products": ["NVIDIA-L4"]}, {}, True),
        ({"resource": "deviceclass.resource.kubernetes.io/gpu.nvidia.com"}, {}, True),
        ({"minMemory": "25Gi"}, {}, False),
        ({"products": ["NVIDIA-A100"]}, {}, False),
        ({}, {"type_": "mig"}, False),
    ],
    ids=str,
)
def test_a_device_must_suit_the_class_and_the_variant(gpu, offered, fits):
    assert bool(wanting(gpu, b.node("a-1"), b.device_class(), b.resource_slice("a-1", **offered)).placed) == fits


def test_a_driver_that_restarts_moves_nothing():
    slices = [b.resource_slice(node) for node in ("a-1", "b-1")]
    live = wanting({}, b.node("a-1"), b.node("b-1"), b.device_class(), *slices, kind=Running)
    assert live.apply(delete=["ResourceSlice/a-1"]).wait(119).nodes("c") == ["a-1"]
    assert live.wait(1).nodes("c") == ["b-1"]


@pytest.mark.parametrize(
    ("wish", "fits"),
    [
        ({"minMemory": "4Gi"}, True),
        ({"minMemory": "16Gi"}, False),
        ({"products": ["A100-MIG-1g.5gb"]}, True),
        ({"products": ["A100"]}, False),
    ],
    ids=str,
)
def test_a_mig_slice_is_judged_by_its_own_labels(wish, fits):
    card = {"nvidia.com/gpu.memory": "40960", "nvidia.com/gpu.product": "A100"}
    labels = card | {f"{MIG}.memory": "4864", f"{MIG}.product": "A100-MIG-1g.5gb"}
    assert bool(wanting({"resource": MIG} | wish, b.node("a-1", labels=labels, resources={MIG: "7"})).placed) == fits
