"""The run behind a window: start, pause, change, reload and record it. No Qt."""
