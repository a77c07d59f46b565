"""Searches for the several paths of one chain: a disjoint pair (`pairs`), or shares of its rate (`splits`).

Both call the single-chain search for one path at a time, so they keep every constraint and serve every algorithm.
"""
