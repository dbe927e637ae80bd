"""Tours, trees, paths and flows in graphs."""
