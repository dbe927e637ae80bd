"""The plan, the board that keeps solutions and bounds, and a folder for each kind of strategy."""
