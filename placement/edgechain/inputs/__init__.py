"""From manifests, in files or from a cluster, to a snapshot."""
