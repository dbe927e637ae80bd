"""Constraints that list their solutions: tables, automata and diagrams."""
