"""Write, sum up and plot a log."""
