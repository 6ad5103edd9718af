"""Study files, the wiring of their stages, and the store."""
