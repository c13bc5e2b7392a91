"""Changes to a diagram, as pure functions on its text. Comments, order and style survive them."""
