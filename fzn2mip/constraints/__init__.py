"""The frame that all constraints share, and a folder for each family. The registry finds the families by itself."""
