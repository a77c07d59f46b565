"""Whether nodes, instances and chains are healthy, judged from the cache."""
