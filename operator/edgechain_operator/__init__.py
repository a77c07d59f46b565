"""The Kubernetes operator. It is run as a command, and nothing in it is public. `manager` has its control flow.

Each stage is level-triggered: it derives what should be from the stage before it, and writes only the difference.
Instances follow the placements that the cluster has *stored*, never the planner's memory, so the process may die at any
instant and the next one carries on from the records.
"""

__all__: list[str] = []
