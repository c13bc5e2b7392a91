"""How logs spell things: units, numbers, times and the names of columns."""
