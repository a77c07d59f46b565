"""Prometheus metrics. Their names and labels are API: docs/monitoring.md lists them, and a test holds it to that."""

from edgechain_operator.metrics.ledger_sample import LedgerSample
from edgechain_operator.metrics.registry import Metrics

__all__ = ["LedgerSample", "Metrics"]
