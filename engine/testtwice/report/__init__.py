"""Exhibits to a PDF."""
