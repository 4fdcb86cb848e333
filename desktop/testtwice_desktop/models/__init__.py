"""The study being edited, its background jobs, and table models. No widgets."""
