"""From parsed rows to a log: convert the units, fill in missing values, and bridge the gaps."""
