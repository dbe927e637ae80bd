"""Tools that say why: why a solution is wrong, what a model became, and why it has no solution."""
