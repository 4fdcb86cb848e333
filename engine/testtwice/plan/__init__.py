"""What the analyst chose."""
