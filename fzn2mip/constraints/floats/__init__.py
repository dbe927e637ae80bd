"""Relations and functions on floats."""
