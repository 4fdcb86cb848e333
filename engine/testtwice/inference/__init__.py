"""Decisions, p-values, intervals and tipping points, for any outcome model."""
