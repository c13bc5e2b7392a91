"""What blocks are made of."""

from . import backend as backend  # First, because it sets JAX's flags.
