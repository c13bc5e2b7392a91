from scaled_counter import diagram_file, log, wait  # noqa: F401
from window_user import edited, log_file, opened, users  # noqa: F401
