"""From a snapshot to a decision on every chain. The command line and the operator both plan with this."""
