"""Finding solutions and proofs: strategies, the workers that run them, and the supervisor."""
