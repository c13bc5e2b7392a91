"""From a file's bytes to a table of cells whose meaning is not yet known."""
