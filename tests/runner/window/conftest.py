from scaled_counter import diagram_file, log, wait  # noqa: F401
