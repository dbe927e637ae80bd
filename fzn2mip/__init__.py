"""A FlatZinc-to-MIP backend for MiniZinc."""

__version__ = "0.1.0"
