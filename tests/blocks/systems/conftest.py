from toy_cell import cell, drive  # noqa: F401
