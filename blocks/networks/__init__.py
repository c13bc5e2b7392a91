"""Neural networks, which ``cellwire train`` trains in place in a diagram."""
