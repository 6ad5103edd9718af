"""One module per table of a study file, and group of the store."""
