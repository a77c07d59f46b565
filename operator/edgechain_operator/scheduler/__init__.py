"""The planning loop: it collects changes, runs the planner in a thread, and publishes what that decides."""
