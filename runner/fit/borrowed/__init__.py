"""What a cell takes from a similar one, where it has no logs of its own."""
