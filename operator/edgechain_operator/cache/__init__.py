"""The cluster as the watches have reported it, with a few fields of each object."""
