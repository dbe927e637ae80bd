"""Running an engine on the whole problem, and how far its word can be taken."""
