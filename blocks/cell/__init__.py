"""The parts of a cell model."""
