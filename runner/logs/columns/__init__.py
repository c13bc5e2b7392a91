"""What a table's columns mean: their roles, the clock, the units and the sign."""
