"""Open-circuit voltage by the published methods."""
