"""Sheets of blocks and wires: their values, their running order, and their signals' units and sizes."""
