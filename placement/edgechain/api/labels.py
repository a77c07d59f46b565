"""The labels and annotations that edgechain writes and reads."""

MANAGED_BY = "app.kubernetes.io/managed-by"
MANAGER = "edgechain"
PREFIX = "edgechain.dev/"
INSTANCE = f"{PREFIX}instance"
GATEWAY = f"{PREFIX}gateway"
"""On a gateway's pod: its site."""
COORDINATES = f"{PREFIX}coordinates"
"""An annotation of an EdgeNetwork: where on Earth its sites are."""

ZONE = "topology.kubernetes.io/zone"

GPU = "nvidia.com/gpu"
GPU_PRODUCT = "nvidia.com/gpu.product"
GPU_MEMORY = "nvidia.com/gpu.memory"
