"""Place a sketch's boxes in columns, and route its wires between them."""
