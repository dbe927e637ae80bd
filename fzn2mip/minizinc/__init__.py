"""Finding, driving and registering with the MiniZinc compiler."""
