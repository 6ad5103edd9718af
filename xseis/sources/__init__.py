"""Earthquake sources: recurrence and geometry."""
