"""The algorithms of the five papers, under the names that the papers give them, and what they share."""
