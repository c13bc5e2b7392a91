from scaled_counter import diagram_file, log  # noqa: F401
