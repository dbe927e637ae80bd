"""Depth-first search by propagation, which closes easy models before an engine loads."""
