"""The units of the integer program."""

MILLISECOND = 1e6
"""The program's unit of time, in nanoseconds. A solver's tolerance of a millionth is then the ledger's own grain."""
