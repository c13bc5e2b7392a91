"""Load what a block needs from other files, such as weights, once its wiring is known."""
