"""Asks Prometheus about links. What the answers mean is in `edgechain.link_metrics`."""
