"""The builtins on integers, Booleans and sets, which the other families decompose onto."""
