"""What each namespace that has a quota has booked, beside its limits."""

from collections.abc import Iterator

from prometheus_client.core import Metric

from edgechain.model.usage.tenants import TenantUsage
from edgechain_operator.metrics.families import BITS_PER_BYTE, gauge
from edgechain_operator.metrics.ledger_sample import LedgerSample

_TENANT = ("network", "namespace")


def quotas(sample: LedgerSample) -> Iterator[Metric]:
    limits = {(name, q.namespace): q for name, load in sample.loads.items() for q in load.network.quotas.values()}
    usage = {tenant: sample.tenants.get(tenant, TenantUsage()) for tenant in limits}
    rates, gpus = (
        {tenant: one.rate for tenant, one in usage.items()},
        {tenant: one.gpus for tenant, one in usage.items()},
    )
    most_rate = {tenant: quota.rate for tenant, quota in limits.items() if quota.rate is not None}
    most_gpus = {tenant: quota.gpus for tenant, quota in limits.items() if quota.gpus is not None}
    priorities = {tenant: quota.max_priority for tenant, quota in limits.items() if quota.max_priority is not None}
    yield gauge("quota_booked_bytes_per_second", "Rate of a tenant's chains.", _TENANT, rates, BITS_PER_BYTE)
    yield gauge("quota_limit_bytes_per_second", "Rate that a tenant may book.", _TENANT, most_rate, BITS_PER_BYTE)
    yield gauge("quota_booked_gpus", "GPUs of a tenant's instances.", _TENANT, gpus)
    yield gauge("quota_limit_gpus", "GPUs that a tenant may book.", _TENANT, most_gpus)
    yield gauge("quota_limit_priority", "Highest priority that a tenant may use.", _TENANT, priorities)
