"""What is in use on nodes, instances and links. Constraints read it, and only the ledger changes it."""
