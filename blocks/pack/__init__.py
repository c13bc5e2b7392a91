"""Cells in series and parallel, how they differ, and what a BMS does with their state."""
