from small_fleet import project  # noqa: F401
