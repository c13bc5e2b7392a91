"""The program between JAX and C: nodes, arrays of them, and their simplification."""
