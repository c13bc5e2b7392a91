"""Run a built diagram: compiled, in chunks, with its state kept outside the blocks."""
