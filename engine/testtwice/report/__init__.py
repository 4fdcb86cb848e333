"""Exhibits to a PDF, a Word document or plain text."""
