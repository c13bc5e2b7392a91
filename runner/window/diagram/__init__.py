"""The window's block diagram and its inspector."""
