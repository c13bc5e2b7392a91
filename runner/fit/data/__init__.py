"""From logs to the rows, and their weights, that a model is fitted to."""
