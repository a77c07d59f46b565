"""The part of an EdgeNetwork's spec that limits what each tenant may book."""

from pydantic import Field, StrictInt

from edgechain.api.fields import DnsLabel, Model, Rate


class TenantQuota(Model):
    """The most that the chains of one namespace may have on this network."""

    namespace: DnsLabel
    """The tenant."""
    rate: Rate | None = None
    """The sum of its chains' rates. Unlimited if omitted."""
    gpus: StrictInt | None = Field(None, ge=0, le=10**6)
    """The GPUs of its instances, of every kind. A slice or a share counts as one. Unlimited if omitted."""
    max_priority: StrictInt | None = Field(None, ge=-(2**31), le=2**31 - 1)
    """The highest value of a PriorityClass that its chains and their templates may name. Any if omitted."""
