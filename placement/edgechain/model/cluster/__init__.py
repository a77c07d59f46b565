"""The Kubernetes objects that a plan starts from, reduced to what placement needs."""
