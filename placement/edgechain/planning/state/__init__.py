"""What the planner knows between cycles: the ledger, each chain's decision, and which chains wait."""
