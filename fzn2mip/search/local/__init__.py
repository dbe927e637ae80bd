"""Local search: neighbourhoods of the best solution, and short tours."""
