"""Chains and functions with their references resolved, as the algorithms see them."""
