"""From a diagram file to a checked system of blocks in running order."""
