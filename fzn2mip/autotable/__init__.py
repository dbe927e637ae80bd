"""Turns the predicates that a model marks with `presolve(autotable)` into tables (Dekker and others, 2017)."""
