"""Matching external controls to the treated. Nothing here is given an outcome."""
