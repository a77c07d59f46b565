"""Planning without an operator, from files or from a copy of a cluster, as `plan` and `explain` do."""
