"""Tasks on resources, and boxes that may not overlap."""
