"""What the fit tells its user."""
