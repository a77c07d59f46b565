"""The part of an EdgeNetwork's spec that says where its links are measured."""

from collections.abc import Iterator
from typing import Annotated, Literal

from pydantic import ConfigDict, Field, StrictBool, StrictFloat

from edgechain.api.fields import Model, ObjectName, Period, cel
from edgechain.api.rules import Fault, Ruled, Written

_Label = Annotated[str, Field(max_length=128, pattern="^[a-zA-Z_][a-zA-Z0-9_]*$")]
_URL = r"^https?://([-A-Za-z0-9_.]+|\[[0-9A-Fa-f:.]+\])(:[0-9]{1,5})?(/[-A-Za-z0-9_.~:%/]*)?$"
_QUERIES = ("latency", "up", "loss", "otherTraffic")
_HAS_QUERY = " || ".join(f"has(self.{query})" for query in _QUERIES)
_NO_QUERY = "linkMetrics needs at least one of latency, up, loss and otherTraffic, or gatewayProbes without a url"
_NO_URL = "a query needs the url of a Prometheus"


class LinkQuery(Model):
    """A query with a series for each measured link, in either direction or both."""

    query: str = Field(min_length=1, max_length=4096)
    """PromQL that gives an instant vector. It is sent as it is."""
    from_label: _Label
    """The label that names the end from which a series was measured."""
    to_label: _Label
    """The label that names the other end."""
    ends: Literal["Sites", "Nodes"] = "Sites"
    """What the two labels name. A node stands for its site."""


class LatencyQuery(LinkQuery):
    """Latency. A sample that is zero, negative or not finite is no measurement."""

    unit: Literal["Seconds", "Milliseconds", "Microseconds"] = "Seconds"
    """The unit of the samples."""
    round_trip: StrictBool
    """Whether a sample is the time there and back, as a ping's is. It is then halved."""


class LossQuery(LinkQuery):
    """The share of probes that are lost."""

    unit: Literal["Ratio", "Percent"] = "Ratio"
    """Whether the samples go up to 1 or to 100."""


class TrafficQuery(LinkQuery):
    """Traffic on the link that is not that of any chain."""

    unit: Literal["BitsPerSecond", "BytesPerSecond"] = "BitsPerSecond"
    """The unit of the samples."""


class LinkMetrics(Ruled):
    """What measures the links: a Prometheus, the gateways, or both."""

    model_config = ConfigDict(
        json_schema_extra=cel(
            (f"{_HAS_QUERY} || self.gatewayProbes && !has(self.url)", _NO_QUERY),
            (f"has(self.url) || !({_HAS_QUERY})", _NO_URL),
        )
    )

    gateway_probes: StrictBool = False
    """Whether the gateways measure the latency and the loss of each link that has one at both ends. It needs
    `spec.traffic`. Where a query measures the same, the worse value counts."""
    url: Annotated[str, Field(max_length=2048, pattern=_URL)] | None = None
    """The base URL of Prometheus' HTTP API, without /api/v1, credentials or a query string. Redirects are not
    followed."""
    secret_name: ObjectName | None = None
    """A Secret in the operator's own namespace. Its key `token` is sent as a bearer token, or `username` and
    `password` as basic authentication. A key such as `header.X-Scope-OrgID` is sent as that header, and `ca.crt`
    replaces the system's certificate authorities. Any one of these is enough."""
    interval: Period = Field(default="15s", validate_default=True)
    """How often to ask. A change for the worse is believed after three samples, and one for the better after six."""
    stale_after: Period = Field(default="5m", validate_default=True)
    """How long a value stays in use without a new sample. After that the declared one is used."""
    tolerance: Annotated[StrictFloat, Field(ge=0.01, le=1)] = 0.1
    """Samples that differ from the value in use by less than this are jitter: a share of the latency in use, or for
    other traffic of the link's bandwidth."""
    max_loss: Annotated[StrictFloat, Field(gt=0, le=1)] = 0.5
    """A link is down once it loses this share of probes, by `up` or `loss`, and up again below half of it."""
    latency: LatencyQuery | None = None
    """Replaces a link's declared latency. A sample that is zero, negative or not finite is no measurement."""
    up: LinkQuery | None = None
    """The share of probes that succeed, from 0 to 1. No route follows a link that is down."""
    loss: LossQuery | None = None
    """The share of probes that are lost, for exporters that give that in place of `up`."""
    other_traffic: TrafficQuery | None = None
    """Traffic that is not that of any chain. It is taken off the link's bandwidth, so it must leave out the chains'."""

    @property
    def queries(self) -> dict[str, LinkQuery]:
        """Those that are set, by the name of their field."""
        every = {"latency": self.latency, "up": self.up, "loss": self.loss, "otherTraffic": self.other_traffic}
        return {name: query for name, query in every.items() if query}

    @classmethod
    def faults(cls, data: Written) -> Iterator[Fault]:
        has_query, has_url = any(data.get(query) is not None for query in _QUERIES), data.get("url") is not None
        if has_query and not has_url:
            yield ("url",), _NO_URL
        elif not has_query and (has_url or data.get("gatewayProbes") is not True):
            yield (), _NO_QUERY
