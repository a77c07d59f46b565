"""The measured values of one network, and how they show in its status."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Literal

from edgechain.api.conditions import METRICS_FRESH, Condition, MetricsReason
from edgechain.api.link_metrics import LinkMetrics
from edgechain.api.network import EdgeNetwork, Link, LinkStatus
from edgechain.api.units import MAX_RATE, listed
from edgechain.link_metrics.disagreement import Disagreements
from edgechain.link_metrics.hysteresis import Hysteresis
from edgechain.link_metrics.samples import Ends

PROBED_LATENCY, PROBED_LOSS = "probedLatency", "probedLoss"
"""The names under which a poll has the gateways' samples."""
_MICROSECOND = 1000
_LEAST_BAND = 50 * _MICROSECOND
"""Below this, a ping measures the hosts and not the link."""
_STATUS: dict[MetricsReason, Literal["True", "Unknown"]] = {
    MetricsReason.FRESH: "True",
    MetricsReason.SERIES_DISAGREE: "True",
    MetricsReason.MEASURING: "Unknown",
}
"""The condition is False for any other reason."""
_HISTOGRAMS = (
    "the answer has native histogram samples, which are not numbers and are ignored; "
    "reduce them with histogram_sum and histogram_count, or with histogram_quantile"
)


def ends_of(link: Link | LinkStatus) -> Ends:
    return frozenset((link.from_, link.to))


@dataclass(frozen=True, slots=True)
class Poll:
    """The answers and the errors of one poll, all by the query's field in the spec."""

    samples: Mapping[str, Mapping[Ends, float]] = field(default_factory=dict)
    failures: Mapping[str, str] = field(default_factory=dict)
    warnings: Mapping[str, tuple[str, ...]] = field(default_factory=dict)
    """Of the answers that may be partial. They hold addresses and times that drift, so they stay out of status."""
    spreads: Mapping[str, Mapping[Ends, float]] = field(default_factory=dict)
    histograms: tuple[str, ...] = ()
    """The queries whose answers had native histogram samples."""


@dataclass(frozen=True, slots=True)
class _Gauges:
    latency: Hysteresis = field(default_factory=Hysteresis)
    loss: Hysteresis = field(default_factory=Hysteresis)
    traffic: Hysteresis = field(default_factory=Hysteresis)


@dataclass(frozen=True, slots=True)
class Readings:
    """The measured values in use for one network's links."""

    metrics: LinkMetrics
    links: Mapping[Ends, Link]
    gauges: Mapping[Ends, _Gauges]
    last: Poll | None = None
    disagreements: Disagreements = field(default_factory=Disagreements)

    @classmethod
    def recorded(cls, network: EdgeNetwork, metrics: LinkMetrics, now: float) -> "Readings":
        """Carry on from the values in its status, as if they had just been confirmed."""
        gauges = {
            ends_of(link): _Gauges(
                Hysteresis(link.latency if link.source == "Measured" else None, (), now, link.source == "Stale"),
                Hysteresis(1 if link.down else None, (), now),
                Hysteresis(link.other_traffic, (), now),
            )
            for link in network.status.links
        }
        stored = next((one.message for one in network.status.conditions if one.type == METRICS_FRESH), "")
        return cls(metrics, {}, gauges, disagreements=Disagreements(stored=stored)).following(network, metrics)

    def following(self, network: EdgeNetwork, metrics: LinkMetrics) -> "Readings":
        """For an edited spec. What is no longer asked for is forgotten, and with other queries so are the findings."""
        links, same = {ends_of(link): link for link in network.spec.links}, metrics == self.metrics

        def kept(old: _Gauges) -> _Gauges:
            latency = replace(old.latency, is_stale=old.latency.is_stale and same)
            return _Gauges(
                latency if metrics.latency or metrics.gateway_probes else Hysteresis(),
                old.loss if metrics.up or metrics.loss or metrics.gateway_probes else Hysteresis(),
                old.traffic if metrics.other_traffic else Hysteresis(),
            )

        gauges = {ends: kept(self.gauges.get(ends, _Gauges())) for ends in links}
        return replace(self, links=links, gauges=gauges) if same else Readings(metrics, links, gauges)

    def after(self, poll: Poll, now: float) -> "Readings":
        gauges = {ends: self._advanced(ends, poll, now) for ends in self.links}
        complete = {name: spreads for name, spreads in poll.spreads.items() if name not in poll.warnings}
        return replace(
            self, gauges=gauges, last=poll, disagreements=self.disagreements.after(complete, self.links, now)
        )

    def _advanced(self, ends: Ends, poll: Poll, now: float) -> _Gauges:
        metrics, old, bandwidth = self.metrics, self.gauges[ends], self.links[ends].bandwidth

        def advanced(hysteresis: Hysteresis, band: tuple[float, float], declared: float, *queries: str) -> Hysteresis:
            found = [poll.samples[query][ends] for query in queries if ends in poll.samples.get(query, ())]
            stale_after = metrics.stale_after / 1e9
            if any(query in poll.warnings for query in queries):
                return hysteresis.partly_sampled(max(found, default=None), band, declared, stale_after, now)
            return hysteresis.sampled(max(found), band, now) if found else hysteresis.missed(stale_after, now)

        def around(hysteresis: Hysteresis, width: float) -> tuple[float, float]:
            return (hysteresis.value or 0) - width, (hysteresis.value or 0) + width

        jitter = max(metrics.tolerance * (old.latency.value or 0), _LEAST_BAND)
        swell = metrics.tolerance * (bandwidth or 0)
        losing = (metrics.max_loss / 2, math.inf) if self._is_down(old) else (0, metrics.max_loss)
        return _Gauges(
            advanced(old.latency, around(old.latency, jitter), self.links[ends].latency, "latency", PROBED_LATENCY),
            advanced(old.loss, losing, 0, "up", "loss", PROBED_LOSS),
            advanced(old.traffic, around(old.traffic, swell), 0, "otherTraffic") if bandwidth else Hysteresis(),
        )

    def _is_down(self, gauges: _Gauges) -> bool:
        return (gauges.loss.value or 0) >= self.metrics.max_loss

    def shown(self, link: LinkStatus) -> LinkStatus:
        """A link's status with the values in use. They are rounded to what its text can hold."""
        ends = ends_of(link)
        gauges = self.gauges[ends]
        measured, traffic = gauges.latency.value, gauges.traffic.value
        latency = self.links[ends].latency if measured is None else max(measured, _MICROSECOND)
        return link.model_copy(
            update={
                "latency": round(latency / _MICROSECOND) * _MICROSECOND,
                "source": "Measured" if measured is not None else "Stale" if gauges.latency.is_stale else "Declared",
                "down": self._is_down(gauges) or None,
                "other_traffic": min(round(traffic or 0), MAX_RATE) or None,
            }
        )

    def condition(self, generation: int) -> Condition | None:
        """None until there has been a poll. Its words hold no figure that drifts, so nothing is written at rest."""
        if not self.last:
            return None
        reason, message = self._findings(self.last)
        return Condition(
            type=METRICS_FRESH,
            status=_STATUS.get(reason, "False"),
            reason=reason.value,
            message=message,
            observed_generation=generation,
        )

    def _findings(self, poll: Poll) -> tuple[MetricsReason, str]:
        """The gravest finding gives the reason, and the message has the others too."""
        reason, message = self._freshness(poll)
        messages = [message]
        if poll.warnings:
            partial = (
                f"{', '.join(poll.warnings)}: the answer has warnings and may be partial, "
                "so it can only make a link look worse; the operator's log has the warnings"
            )
            # What a partial answer lacks says nothing about the query's labels, and it gives no first value.
            messages = [message, partial] if reason in (MetricsReason.QUERY_FAILED, MetricsReason.STALE) else [partial]
            reason = reason if poll.failures else MetricsReason.PARTIAL_ANSWER
        if poll.histograms:
            note = f"{', '.join(poll.histograms)}: {_HISTOGRAMS}"
            is_cause = reason is MetricsReason.NO_SAMPLES and message.partition(":")[0] in poll.histograms
            messages = [note] if is_cause else [*messages, note]
        if disagreement := self.disagreements.message(self.links):
            messages.append(disagreement)
            reason = MetricsReason.SERIES_DISAGREE if reason is MetricsReason.FRESH else reason
        return reason, "; ".join(messages)

    def _freshness(self, poll: Poll) -> tuple[MetricsReason, str]:
        if poll.failures:
            return MetricsReason.QUERY_FAILED, "; ".join(f"{name}: {cause}" for name, cause in poll.failures.items())
        up = {ends: gauges for ends, gauges in self.gauges.items() if not self._is_down(gauges)}
        if stale := [self.links[ends] for ends, gauges in up.items() if gauges.latency.is_stale]:
            names = listed(f"{link.from_} to {link.to}" for link in stale)
            return MetricsReason.STALE, f"samples have stopped, so the declared latency is in use for {names}"
        for name, query in self.metrics.queries.items():
            if not poll.samples.get(name):
                labels = (
                    f"whose labels {query.from_label} and {query.to_label} name the {query.ends.lower()} at the ends"
                )
                return MetricsReason.NO_SAMPLES, f"{name}: the answer has no usable series {labels} of a link"
        if self.metrics.gateway_probes and not poll.samples.get(PROBED_LOSS):
            return MetricsReason.NO_SAMPLES, "gatewayProbes: no two gateways at the ends of a link have reported probes"
        if not self.metrics.latency and not self.metrics.gateway_probes:
            return MetricsReason.FRESH, "every query is answered"
        if measured := sum(gauges.latency.value is not None for gauges in self.gauges.values()):
            return MetricsReason.FRESH, f"the latency of {measured} of {len(self.links)} links is measured"
        return MetricsReason.MEASURING, "waiting for enough samples; the declared values are in use"
