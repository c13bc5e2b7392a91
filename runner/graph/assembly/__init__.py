"""Make the blocks of a diagram and of its sub-diagrams, and join them into one system."""
