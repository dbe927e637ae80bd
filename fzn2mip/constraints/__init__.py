"""One class a constraint, one module a family. The registry finds the modules by itself."""
