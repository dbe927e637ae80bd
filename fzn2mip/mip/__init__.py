"""Mixed-integer programs, and the builder that constraints write them with."""
