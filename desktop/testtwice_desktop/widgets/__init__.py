"""Parts that the steps are built from."""
