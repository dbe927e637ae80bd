"""Processes, their turns and messages, the clock, signals and memory. Nothing here knows a model or an engine."""
