"""Tables, figures and documents made from a finished store."""
