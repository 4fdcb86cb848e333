"""The Matching step."""
