"""What a run's scopes show, and their figure. The window follows the same panels."""
