"""Arithmetic, memory, routing and fusion: blocks that know nothing of cells."""
