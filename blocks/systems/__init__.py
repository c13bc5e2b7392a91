"""Blocks that run other blocks: wired together, slowed, copied for each cell, or seen as a state space."""
