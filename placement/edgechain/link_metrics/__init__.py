"""From the answers to `linkMetrics` queries to the values in use for each link. Pure: the caller has the clock.

series ──► a sample for each link (`samples`) ──► a value that ignores jitter (`hysteresis`) ──► status (`readings`)
"""
