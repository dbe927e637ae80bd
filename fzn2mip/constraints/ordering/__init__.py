"""Globals about order: chains, lexicographic comparison, precedence of values, and sorting."""
