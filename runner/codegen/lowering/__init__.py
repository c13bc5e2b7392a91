"""Turn the operations that JAX traced into nodes."""
