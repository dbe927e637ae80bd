"""A MiniZinc model as its author wrote it: its variables, its constraints, and what each became in FlatZinc."""
