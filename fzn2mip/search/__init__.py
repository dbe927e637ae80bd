"""The coordinator, the board that keeps solutions and bounds, the plan, and a folder for each kind of strategy."""
