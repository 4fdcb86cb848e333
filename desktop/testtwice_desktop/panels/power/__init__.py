"""The Power step."""
