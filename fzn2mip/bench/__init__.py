"""Challenge-style runs, their scores and their reports."""
