"""Whatever moves or displaces a running chain: repair, preemption and rebalancing."""
