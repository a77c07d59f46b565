"""From the answers to `linkMetrics` queries to the values in use for each link. Pure: the caller has the clock.

series ──► a sample for each link (`samples`) ──► a value that ignores jitter (`hysteresis`) ──► status (`readings`)

The spread between a link's series (`samples`) is smoothed in the same way (`disagreement`), and only reported.
"""
