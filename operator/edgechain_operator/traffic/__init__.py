"""Steers packets: it derives service paths from stored placements, and serves them to the forwarders as tables."""
