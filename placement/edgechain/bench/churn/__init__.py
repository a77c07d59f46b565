"""Chains that arrive and leave, under edgechain and under schedulers of single pods.

A pod scheduler knows nothing of bandwidth or of a chain's bound, so it cannot book through the ledger. `scheduler`
keeps its own account of the nodes, and `checker` judges all contenders alike, from the manifests alone.

`failures` adds nodes, links and sites that fail, and sets kinds of chain against one another.
`availability` judges those.
"""
