"""Outcome models: subjects or summaries to estimates and their uncertainty."""
