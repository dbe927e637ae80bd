"""The symbolic constraints of Bockmayr and Kasper's branch-and-infer."""
