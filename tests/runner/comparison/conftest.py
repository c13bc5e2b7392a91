from toy_cell import cell, drive, on_file  # noqa: F401
